/* The doubtful measurements of a shot that still bear on its window, each as the faults of its being wrong.
 */
#ifndef DRT_SOFT_RESULTS_H
#define DRT_SOFT_RESULTS_H

#include "search/window_view.h"

/* Enough to doubt every result of a surface code's window up to distance 11, in 48 KiB. */
#define DRT_MOST_SOFT_RESULTS 2048

#define DRT_NO_PART ((drt_placed){0, -1})

typedef struct {
    uint32_t measurement; /* The low bits of its number in the shot. */
    uint32_t sureness;    /* As in a drt_doubt. */
    /* Its fault on each side, from the window's start. A negative position stands for none. */
    drt_placed parts[DRT_SIDES];
} drt_soft_result;

/* It holds no pointer. */
typedef struct {
    uint32_t count, capacity;
    drt_soft_result results[]; /* Oldest first. */
} drt_soft_results;

/* The cost of the odds that a result is wrong. */
static inline int32_t drt_cost_of_sureness(uint32_t sureness) {
    return (int32_t)sureness * (DRT_COST_OF_A_BIT / DRT_SURENESS_OF_A_BIT);
}

/* A full list forgets the surest result, and of equally sure ones the newest. That may be this one. */
void drt_soft_results_add(drt_soft_results *soft, drt_soft_result result);

/* The window has moved on by so many positions. Forgets the results that it has left behind. */
void drt_soft_results_move_on(drt_soft_results *soft, uint32_t stride);

/* Writes up to DRT_SIDES clues for each result, for a window of this size. Returns how many. */
uint32_t drt_soft_results_as_clues(const drt_soft_results *soft, int32_t size, drt_clue *clues);

#endif
