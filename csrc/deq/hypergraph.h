/* Turns deq's hypergraph into a fault graph with one side and one window.
 *
 * An edge that is likelier to happen than not is presumed to have happened, and its fault is that it did not.
 * An edge is no fault if it is certain either way, or lights nothing. Edges that light the same vertices may
 * differ in a logical effect that deq does not tell us, so they are not added up: the likeliest is the fault.
 *
 * A hypergraph that is past a limit of the search, or is not valid, is refused with a message that names the
 * limit or the cause. */
#ifndef DRT_DEQ_HYPERGRAPH_H
#define DRT_DEQ_HYPERGRAPH_H

#include "graph/graph_builder.h"

/* The arguments of deq_decoder_create. */
typedef struct {
    uint64_t vertex_count, edge_count;
    const double *probabilities;
    const uint64_t *starts, *vertices;
    size_t vertices_length;
} drt_deq_hypergraph;

typedef struct {
    drt_graph *graph;
    uint32_t *edge_of_fault;
    uint32_t *presumed_edges;
    uint32_t presumed_count;
} drt_deq_model;

/* Checks the hypergraph, and returns one of deq's statuses. The model starts as all zeros, and must be freed
 * whatever the status. */
int32_t drt_deq_model_build(const drt_deq_hypergraph *hypergraph, drt_deq_model *model);
void drt_deq_model_free(drt_deq_model *model);

/* Puts the numbers of vertices or of edges in ascending order. */
void drt_deq_sort(uint32_t *numbers, size_t count);

#endif
