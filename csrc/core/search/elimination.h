/* The last resort: explains whatever can be explained, by Gaussian elimination, and pays no heed to costs.
 * It grows a region round the detectors that a search left over, until the faults there can light them. */
#ifndef DRT_ELIMINATION_H
#define DRT_ELIMINATION_H

#include "search/window_view.h"

typedef struct drt_elimination drt_elimination;

/* It takes a bit for each pair of positions, but touches only those of the regions that it grows. */
drt_elimination *drt_elimination_take(const drt_graph *graph, drt_arena *arena);

/* Adds faults to an incomplete explanation. It stays incomplete only if no faults of the window will do. */
void drt_complete_explanation(drt_elimination *elimination, const drt_window_view *window, uint32_t side,
                              drt_explanation *explanation);

#endif
