/* Builds a fault graph from a list of faults, and decodes whole shots on it. */
#ifndef DRT_GRAPH_BUILDER_H
#define DRT_GRAPH_BUILDER_H

#include "search/search.h"

/* cffi: begin */

/* The caller keeps within the limits of search/graph.h. Faults keep their numbers in the graph.
 * Those in a loop must be in an order that is the same in each of its passes. */
typedef struct {
    drt_graph_outline outline;
    uint32_t row_count, fault_count, loop_count, observable_set_count;
    const uint8_t *sides;    /* By row. A herald's row has exactly one fault. */
    const uint8_t *inverted; /* By row. */
    const drt_loop *loops;
    const drt_bits *observable_sets;
    /* By fault. Each list of starts has one more entry, for the end. */
    const int16_t *costs, *bare_costs;
    const uint32_t *observable_set;
    const uint32_t *detector_starts, *partner_starts;
    const uint32_t *detectors; /* Rows: at least one for each fault, ascending, and all of one side. */
    const drt_partner *partners;
} drt_fault_list;

/* The graph keeps nothing of the list. NULL if memory is short. */
drt_graph *drt_graph_build(const drt_fault_list *list);
void drt_graph_free(drt_graph *graph);

/* Each shot is a row of packed detectors. Writes a drt_bits, a drt_outcome and the chance of being wrong
 * for each. Returns false, and does nothing, if memory is short. */
bool drt_decode_shots(drt_graph_search *search, const uint8_t *detectors, size_t shots, drt_bits *observables,
                      uint8_t *outcomes, uint32_t *errors_ppb);

/* cffi: end */

#endif
