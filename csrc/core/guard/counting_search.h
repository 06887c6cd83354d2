/* An exact search for a few faults that light given detectors. It counts faults, and weighs none. */
#ifndef DRT_COUNTING_SEARCH_H
#define DRT_COUNTING_SEARCH_H

#include "guard/fault_index.h"

typedef enum {
    DRT_COUNT_FOUND,
    DRT_COUNT_TOO_MANY,  /* More faults are needed. */
    DRT_COUNT_UNDECIDED, /* The steps ran out, or too many detectors were lit at once. */
} drt_count_outcome;

typedef struct {
    drt_count_outcome outcome;
    uint32_t logical_class; /* Of the faults found. */
} drt_count;

/* Decides whether at most `most_faults` faults light the set `lit` and nothing else in the window. With
 * `more_to_come` they may also light the layer after the newest. Takes its work off `steps_left`. */
drt_count drt_count_faults(const drt_fault_index *index, const uint64_t *lit, uint32_t most_faults,
                           bool more_to_come, uint32_t *steps_left);

#endif
