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

/* May turn down a set of faults that the search has found, which then goes on. */
typedef bool drt_fault_filter(void *context, const uint16_t *faults, uint32_t count);

typedef struct {
    const uint64_t *lit;
    uint32_t most_faults;
    bool more_to_come;         /* The faults may also light the layer after the newest. */
    drt_fault_filter *accepts; /* NULL takes the first. */
    void *context;
} drt_count_query;

/* Decides whether so few faults light the set `lit` and nothing else in the window. Takes its work off
 * `steps_left`. A filter is offered every such set, but for those with a part that lights nothing. */
drt_count drt_count_faults(const drt_fault_index *index, drt_count_query query, uint32_t *steps_left);

#endif
