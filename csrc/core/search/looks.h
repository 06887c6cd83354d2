/* The quick search of one side, and the closer looks at it where that leaves doubt.
 *
 * A look searches the other side, and its likely faults make their partners cheaper. Then it searches the
 * side itself, at those costs. Looks follow one another, more broadly each time, while a rival class comes
 * close, the answer changes, or the search dropped something nearly as good as its answer. */
#ifndef DRT_LOOKS_H
#define DRT_LOOKS_H

#include "search/beam.h"

#define DRT_LOOKS 5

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
    uint32_t next, end; /* Of the looks. */
    drt_look_phase phase;
} drt_looks;

drt_breadth drt_quick_breadth(const drt_graph *graph);

/* With a greater regret, the quick search may well have missed something better. */
int32_t drt_worrying_regret(const drt_graph *graph);

/* From this cost on, a group of faults may have a rival of another class. groups.h says why. */
int32_t drt_heavy_cost(const drt_graph *graph, uint32_t side);

/* Starts on some of the looks, from `first` up to `end`. The answer so far stays if they find none. */
void drt_looks_start(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                     uint32_t first, uint32_t end);

bool drt_looks_run(drt_looks *looks, drt_steps *steps);

#endif
