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

/* Whether some group costs at least `heavy`, with no evidence counted. */
bool drt_has_heavy_group(drt_groups *groups, const drt_window_view *window,
                         const drt_explanation *explanation, int32_t heavy);

/* Puts every fault of the explanation into its group. */
void drt_find_groups(drt_groups *groups, const drt_window_view *window, const drt_explanation *explanation);

/* After that, the last fault of a fault's group. Its entry of `costs` is the group's. */
uint32_t drt_leader_of(drt_groups *groups, uint32_t fault);

#endif
