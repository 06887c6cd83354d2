/* A beam search for the faults that light the lit detectors of one side.
 *
 * It goes in stages, one for each lit detector. The beam is a few partial explanations. Each has explained
 * the detectors of all earlier stages, perhaps some later ones too, and has lit no dark detector. A stage
 * extends them, cheapest first, until they have explained its own detector, and keeps the best.
 *
 * The next stage takes the detector on which the beam disagrees most. Say that a, b, c and d are lit in a
 * line, and that the stage of b leaves {ab} and {bc}. They disagree on a and c, so those come next, and the
 * beam soon holds only "all four explained", reached by {ab, cd} and by {bc, a, d}. That ends a cluster, and
 * the search starts afresh elsewhere. So the doubts of independent clusters add up, and do not multiply. */
#ifndef DRT_BEAM_H
#define DRT_BEAM_H

#include "search/lattice.h"

#define DRT_MAX_BEAM 1024

/* How thorough a search is. */
typedef struct {
    int32_t margin;  /* It drops whatever costs so much more than the best. */
    uint32_t states; /* The most that the beam holds, up to DRT_MAX_BEAM. */
    bool gathers_evidence;
} drt_breadth;

typedef struct drt_beam drt_beam;

drt_beam *drt_beam_take(const drt_graph *graph, drt_arena *arena);

/* Replaces the explanation. Each stage does a bounded amount of work, and a stage that finds nothing within
 * it leaves its detector over. */
void drt_beam_search(drt_beam *beam, const drt_window_view *window, uint32_t side, drt_breadth breadth,
                     drt_explanation *explanation);

/* Resets the window's costs to what the last search, which gathered evidence, implies for the other side. */
void drt_beam_pass_on_evidence(drt_beam *beam, drt_window_view *window);

#endif
