/* Decodes one window of a fault graph, and spends time only where the answer is in doubt.
 *
 * 1. A quick search explains each side alone. For most shots that is all.
 * 2. If that was hard, or a side's faults are heavy enough to have a rival, it gets closer looks (looks.h).
 * 3. Elimination explains any detectors that are still left over.
 *
 * The result depends on the window and the effort alone. The work is bounded for each lit detector. */
#ifndef DRT_SEARCH_H
#define DRT_SEARCH_H

#include "search/rivals.h"
#include "search/soft_results.h"

/* cffi: begin */

#define DRT_LEAST_EFFORT 1
#define DRT_DEFAULT_EFFORT 3
#define DRT_MOST_EFFORT 5

/* From best to worst. */
typedef enum {
    DRT_OUTCOME_DECODED = 0,
    DRT_OUTCOME_OUT_OF_WORK = 1, /* The faults found explain the detectors, but may be far from likely. */
    DRT_OUTCOME_UNEXPLAINED = 2, /* No faults light these detectors. */
} drt_outcome;

/* Scratch space, for one thread and any number of shots. Nothing in it outlasts a call. */
typedef struct drt_graph_search drt_graph_search;

size_t drt_graph_search_bytes(const drt_graph *graph);

/* The storage may hold anything, and have any alignment. It and the graph must stay in place. */
drt_graph_search *drt_graph_search_init(const drt_graph *graph, uint32_t effort, void *storage);

/* cffi: end */

const drt_graph *drt_graph_search_graph(const drt_graph_search *search);

/* Explains the window that starts at the cursor and has `size` detectors. Bit i of `detectors` is its
 * detector i. `soft` may be NULL. */
drt_outcome drt_graph_search_decode(drt_graph_search *search, const drt_row_cursor *cursor,
                                    const uint64_t *detectors, uint32_t size, const drt_soft_results *soft,
                                    drt_stretch stretch);

/* The chance that the last call's faults are of the wrong class, by a rival in its stretch. It is a half
 * unless the outcome was DRT_OUTCOME_DECODED. */
uint32_t drt_graph_search_error_ppb(const drt_graph_search *search);

/* The faults that the last call found on a side. It leaves out a side that nothing depends on. */
const drt_explanation *drt_graph_search_explanation(const drt_graph_search *search, uint32_t side);

#endif
