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

/* `nodes` is a power of two from 256 to DRT_MAX_NODES. Each takes about 150 bytes. A cluster that needs more
 * is settled piece by piece. No breadth may have more states than nodes. */
drt_beam *drt_beam_take(const drt_graph *graph, uint32_t nodes, drt_arena *arena);

/* Limits the branchings of all the searches from now on together. A branching tries one detector's faults. */
void drt_beam_allow(drt_beam *beam, uint32_t branchings);

/* Whether they have all been made, so that a further search would explain nothing. */
bool drt_beam_is_spent(const drt_beam *beam);

/* Starts a search that replaces the explanation, and gives up any other. Each stage does a bounded amount of
 * work, and a stage that finds nothing within it leaves its detector over. */
void drt_beam_start(drt_beam *beam, drt_window_view *window, uint32_t side, drt_breadth breadth,
                    drt_explanation *explanation);

/* A stage that finds no way through draws on a reserve of branchings. This leaves the search that has just
 * been started no more than so many. */
void drt_beam_cut_reserve(drt_beam *beam, uint32_t branchings);

bool drt_beam_run(drt_beam *beam, drt_steps *steps);

/* After a search that gathered evidence: resets the other side's costs to what that implies. */
bool drt_beam_run_passing_on(drt_beam *beam, drt_steps *steps);

#endif
