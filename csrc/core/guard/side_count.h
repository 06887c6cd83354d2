/* Counts the faults that one side of an episode needs. Those that a herald has made free are not counted. */
#ifndef DRT_SIDE_COUNT_H
#define DRT_SIDE_COUNT_H

#include "guard/episode.h"

typedef struct {
    bool found;
    bool fell_back;         /* The counting search was undecided, so the space decoder decided. */
    uint32_t logical_class; /* Of the faults found, the free ones included. */
} drt_side_count;

/* Looks for at most so many faults that light just what the side has seen. With `more_to_come` they may also
 * light later layers. Then only "not found" is certain, and the class means nothing. */
drt_side_count drt_count_side(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                              uint32_t most_faults, bool more_to_come);

#endif
