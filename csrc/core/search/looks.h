/* The quick search of one side, and the closer looks at it where that leaves doubt.
 *
 * A look searches the other side, and its likely faults make their partners cheaper. Then it searches the
 * side itself, at those costs. A further look is broader, and first passes the side's own faults back. */
#ifndef DRT_LOOKS_H
#define DRT_LOOKS_H

#include "search/beam.h"

#define DRT_LOOKS 5 /* Of an experiment. */

/* The margins are in sixteenths of the graph's usual cost. They decide the work far more than the states. */
typedef struct {
    int32_t other_margin; /* 0 leaves the other side out. */
    int32_t own_margin;
    uint32_t states;
} drt_look;

typedef enum {
    DRT_LOOK_AT_OTHER_SIDE,
    DRT_LOOK_TELLING_OWN_SIDE,
    DRT_LOOK_AT_OWN_SIDE,
    DRT_LOOK_TELLING_OTHER_SIDE,
} drt_look_phase;

typedef struct {
    drt_beam *beam;
    drt_explanation trial; /* Scratch. It changes places with the answer. */
    drt_window_view *window;
    uint32_t side;
    drt_explanation *answer;
    drt_look how;
    drt_look_phase phase;
    int32_t other_regret; /* Of the latest look's search of the other side. */
    bool has_confirmed;   /* That look found a whole answer, of the same class as the whole one before. */
} drt_looks;

drt_breadth drt_quick_breadth(const drt_graph *graph);

/* With a greater regret, the quick search may well have missed something better. */
int32_t drt_worrying_regret(const drt_graph *graph);

/* From this cost on, a group of faults may have a rival of another class. groups.h says why. */
int32_t drt_heavy_cost(const drt_graph *graph, uint32_t side);

/* The answer so far stays, unless the look explains everything. */
void drt_start_first_look(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                          drt_look how);

void drt_start_further_look(drt_looks *looks, drt_look how);

bool drt_run_look(drt_looks *looks, drt_steps *steps);

/* Takes an experiment's looks, from `first` up to `end`. They go on while a rival class comes close, the
 * answer changes, or the search dropped something nearly as good as its answer. */
void drt_take_looks(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                    uint32_t first, uint32_t end);

#endif
