/* Tells whether an explanation could be of the wrong logical class.
 *
 * A rival differs from it by a logical error. To be nearly as likely, the rival must leave out faults that
 * cost nearly half as much as that error, and these lie close together along it. So only a heavy group of
 * neighbouring faults can have a rival, and most shots have none. */
#ifndef DRT_GROUPS_H
#define DRT_GROUPS_H

#include "search/window_view.h"

/* Scratch space. */
typedef struct {
    uint32_t *fault_at; /* By position: 1 + the index of a fault that lights it. All zero between calls. */
    uint32_t *leaders;  /* By fault: a later one of its group, or itself if it is the last so far. */
    int32_t *costs;     /* By fault: the cost of the group of which it is the last. */
} drt_groups;

void drt_groups_take(drt_groups *groups, const drt_graph *graph, drt_arena *arena);

/* Puts every fault of the explanation into its group, and sets `costs`. */
void drt_find_groups(drt_groups *groups, const drt_window_view *window, const drt_explanation *explanation);

#endif
