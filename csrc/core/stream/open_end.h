/* A shot in a form that does not depend on the search or its windows: the final faults, and the detectors
 * that are still to be explained. Any search can go on from that. */
#ifndef DRT_OPEN_END_H
#define DRT_OPEN_END_H

#include "search/shot.h"

typedef struct {
    uint32_t outcome, error_ppb;
    drt_bits flips;           /* The observables that the final faults flip. */
    uint64_t settled;         /* So many detectors need no more faults. */
    uint64_t count;           /* So many have come since. */
    const uint8_t *detectors; /* Those, flipped by the final faults. */
} drt_open_end;

/* The result points into the shot. */
drt_open_end drt_open_end_of(const drt_graph *graph, const drt_shot *shot);

/* These two overwrite the shot: the first up to the open detectors, and the second adds those. In between,
 * the soft results can be placed. With the windows that the open end came from, it is the very same shot. */
void drt_go_to_open_end(drt_graph_search *search, const drt_open_end *end, drt_shot *shot);
void drt_add_open_end(drt_graph_search *search, const drt_open_end *end, drt_shot *shot,
                      drt_soft_results *soft);

/* The cursor at a detector. It skips through loops. */
drt_row_cursor drt_cursor_at(const drt_graph *graph, uint64_t detector);

#endif
