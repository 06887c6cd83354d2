#include "hypergraph.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "failure.h"
#include "graph/fault_costs.h"

#define MOST_ENTRIES INT32_MAX /* Of edges, and of their vertices together. */

typedef struct {
    const uint32_t *detectors; /* Ascending. */
    uint32_t size, edge;
    double odds; /* p / (1 - p), and at most 1. */
} fault;

/* What is needed only while the graph is built. */
typedef struct {
    fault *faults;
    uint32_t fault_count;
    uint32_t *sorted_vertices; /* The hypergraph's, with each edge's in ascending order. */
    uint32_t *faults_at;       /* By vertex: how many light it. */
    uint8_t *inverted;         /* By vertex: whether the presumed edges light it. */
    /* The rest are the arrays of the drt_fault_list. */
    uint32_t *detectors, *detector_starts;
    double *odds;
    int16_t *costs;
    void *zeros; /* For the sides, the observable sets and the starts of the partners. */
} scratch;

static int32_t check_shape(const drt_deq_hypergraph *given) {
    if (given->vertex_count > DRT_MAX_WINDOW) {
        return drt_deq_fail(DEQ_FAILED,
                            "The hypergraph has %" PRIu64 " vertices, and decoder-rt's limit is %d. "
                            "deq's window coordinator makes smaller ones.",
                            given->vertex_count, DRT_MAX_WINDOW);
    }
    if (given->edge_count > MOST_ENTRIES || given->vertices_length > MOST_ENTRIES) {
        return drt_deq_fail(DEQ_FAILED,
                            "The hypergraph has %" PRIu64 " edges with %zu vertices in all, "
                            "and decoder-rt's limit on each is %d.",
                            given->edge_count, given->vertices_length, MOST_ENTRIES);
    }
    if ((given->edge_count && (!given->probabilities || !given->starts)) ||
        (given->vertices_length && !given->vertices)) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT, "An array of the hypergraph is NULL, though it has entries.");
    }
    bool in_order = given->starts
                        ? given->starts[0] == 0 && given->starts[given->edge_count] == given->vertices_length
                        : given->vertices_length == 0;
    for (uint64_t edge = 0; in_order && edge < given->edge_count; edge++) {
        in_order = given->starts[edge] <= given->starts[edge + 1];
    }
    if (!in_order) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT,
                            "The edges' offsets must ascend from 0 to %zu, the length of their vertex list.",
                            given->vertices_length);
    }
    return DEQ_OK;
}

static int compare_numbers(const void *first, const void *second) {
    uint32_t a = *(const uint32_t *)first, b = *(const uint32_t *)second;
    return (a > b) - (a < b);
}

void drt_deq_sort(uint32_t *numbers, size_t count) {
    qsort(numbers, count, sizeof *numbers, compare_numbers);
}

/* Checks an edge, and copies its vertices in ascending order. */
static int32_t read_edge(const drt_deq_hypergraph *given, uint32_t edge, uint32_t *sorted, uint32_t size) {
    double probability = given->probabilities[edge];
    if (!(probability >= 0 && probability <= 1)) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT, "Edge %u has the probability %g, which is not from 0 to 1.",
                            edge, probability);
    }
    for (uint32_t i = 0; i < size; i++) {
        uint64_t vertex = given->vertices[given->starts[edge] + i];
        if (vertex >= given->vertex_count) {
            return drt_deq_fail(DEQ_BAD_ARGUMENT,
                                "Edge %u names vertex %" PRIu64 ", but there are %" PRIu64 " vertices.", edge,
                                vertex, given->vertex_count);
        }
        sorted[i] = (uint32_t)vertex;
    }
    drt_deq_sort(sorted, size);
    for (uint32_t i = 1; i < size; i++) {
        if (sorted[i] == sorted[i - 1]) {
            return drt_deq_fail(DEQ_BAD_ARGUMENT, "Edge %u names vertex %u twice.", edge, sorted[i]);
        }
    }
    return DEQ_OK;
}

static int32_t list_faults(const drt_deq_hypergraph *given, scratch *work, drt_deq_model *model) {
    for (uint32_t edge = 0; edge < given->edge_count; edge++) {
        uint32_t *detectors = work->sorted_vertices + given->starts[edge];
        uint32_t size = (uint32_t)(given->starts[edge + 1] - given->starts[edge]);
        int32_t status = read_edge(given, edge, detectors, size);
        if (status != DEQ_OK) {
            return status;
        }
        double probability = given->probabilities[edge];
        if (probability > 0.5) {
            probability = 1 - probability;
            model->presumed_edges[model->presumed_count++] = edge;
            for (uint32_t i = 0; i < size; i++) {
                work->inverted[detectors[i]] ^= 1;
            }
        }
        if (probability == 0 || size == 0) {
            continue;
        }
        if (size > DRT_MAX_FAULT_SIZE) {
            return drt_deq_fail(DEQ_FAILED, "Edge %u has %u vertices, and decoder-rt's limit is %d.", edge,
                                size, DRT_MAX_FAULT_SIZE);
        }
        work->faults[work->fault_count++] = (fault){detectors, size, edge, probability / (1 - probability)};
    }
    return DEQ_OK;
}

static int compare_detectors(const fault *a, const fault *b) {
    for (uint32_t i = 0; i < a->size && i < b->size; i++) {
        if (a->detectors[i] != b->detectors[i]) {
            return a->detectors[i] < b->detectors[i] ? -1 : 1;
        }
    }
    return (a->size > b->size) - (a->size < b->size);
}

/* By detectors, then the likeliest first, and then by edge. */
static int compare_faults(const void *first, const void *second) {
    const fault *a = first, *b = second;
    int order = compare_detectors(a, b);
    if (order == 0) {
        order = (a->odds < b->odds) - (a->odds > b->odds);
    }
    return order ? order : compare_numbers(&a->edge, &b->edge);
}

static void drop_duplicates(scratch *work) {
    qsort(work->faults, work->fault_count, sizeof *work->faults, compare_faults);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < work->fault_count; i++) {
        if (kept == 0 || compare_detectors(&work->faults[kept - 1], &work->faults[i])) {
            work->faults[kept++] = work->faults[i];
        }
    }
    work->fault_count = kept;
}

static int32_t check_crowding(scratch *work) {
    for (const fault *at = work->faults; at < work->faults + work->fault_count; at++) {
        for (uint32_t i = 0; i < at->size; i++) {
            work->faults_at[at->detectors[i]]++;
            if (work->faults_at[at->detectors[i]] > DRT_MAX_FAULTS_AT_A_DETECTOR) {
                return drt_deq_fail(
                    DEQ_FAILED, "Vertex %u is in more than %d different edges, which is decoder-rt's limit.",
                    at->detectors[i], DRT_MAX_FAULTS_AT_A_DETECTOR);
            }
        }
    }
    return DEQ_OK;
}

static drt_graph_outline outline_of(const scratch *work, uint32_t detectors) {
    uint32_t span = 1;
    for (const fault *at = work->faults; at < work->faults + work->fault_count; at++) {
        span = drt_max(span, at->detectors[at->size - 1] - at->detectors[0]);
    }
    return (drt_graph_outline){
        .detectors = detectors,
        .span = span,
        .window = detectors,
        .stride = detectors,
        .usual_cost = drt_usual_cost(work->odds, work->fault_count),
        .logical_cost = {0, -1}, /* Unknown on the first side. The second is empty. */
    };
}

static int32_t build_graph(scratch *work, uint32_t detectors, drt_deq_model *model) {
    for (uint32_t index = 0; index < work->fault_count; index++) {
        const fault *at = &work->faults[index];
        uint32_t start = work->detector_starts[index];
        memcpy(work->detectors + start, at->detectors, at->size * sizeof *at->detectors);
        work->detector_starts[index + 1] = start + at->size;
        work->odds[index] = at->odds;
        work->costs[index] = drt_fault_cost(at->odds);
        model->edge_of_fault[index] = at->edge;
    }
    model->graph = drt_graph_build(&(drt_fault_list){
        .outline = outline_of(work, detectors),
        .row_count = detectors,
        .fault_count = work->fault_count,
        .observable_set_count = 1,
        .sides = work->zeros,
        .inverted = work->inverted,
        .observable_sets = &(drt_bits){{0}},
        .costs = work->costs,
        .bare_costs = work->costs,
        .observable_set = work->zeros,
        .detector_starts = work->detector_starts,
        .partner_starts = work->zeros,
        .detectors = work->detectors,
    });
    return model->graph ? DEQ_OK : drt_deq_out_of_memory();
}

static int32_t build_with(scratch *work, const drt_deq_hypergraph *given, drt_deq_model *model) {
    if (!work->faults || !work->sorted_vertices || !work->faults_at || !work->inverted || !work->detectors ||
        !work->detector_starts || !work->odds || !work->costs || !work->zeros || !model->edge_of_fault ||
        !model->presumed_edges) {
        return drt_deq_out_of_memory();
    }
    int32_t status = list_faults(given, work, model);
    if (status != DEQ_OK) {
        return status;
    }
    drop_duplicates(work);
    status = check_crowding(work);
    return status == DEQ_OK ? build_graph(work, (uint32_t)given->vertex_count, model) : status;
}

static void free_scratch(scratch *work) {
    free(work->faults);
    free(work->sorted_vertices);
    free(work->faults_at);
    free(work->inverted);
    free(work->detectors);
    free(work->detector_starts);
    free(work->odds);
    free(work->costs);
    free(work->zeros);
}

int32_t drt_deq_model_build(const drt_deq_hypergraph *given, drt_deq_model *model) {
    int32_t status = check_shape(given);
    if (status != DEQ_OK) {
        return status;
    }
    /* One more of each, so that no array is empty and each list of starts has its end. */
    size_t edges = (size_t)given->edge_count + 1, vertices = (size_t)given->vertex_count + 1;
    size_t entries = given->vertices_length + 1;
    scratch work = {
        .faults = calloc(edges, sizeof(fault)),
        .sorted_vertices = calloc(entries, sizeof(uint32_t)),
        .faults_at = calloc(vertices, sizeof(uint32_t)),
        .inverted = calloc(vertices, sizeof(uint8_t)),
        .detectors = calloc(entries, sizeof(uint32_t)),
        .detector_starts = calloc(edges, sizeof(uint32_t)),
        .odds = calloc(edges, sizeof(double)),
        .costs = calloc(edges, sizeof(int16_t)),
        .zeros = calloc(edges + vertices, sizeof(uint32_t)),
    };
    model->edge_of_fault = calloc(edges, sizeof(uint32_t));
    model->presumed_edges = calloc(edges, sizeof(uint32_t));
    status = build_with(&work, given, model);
    free_scratch(&work);
    return status;
}

void drt_deq_model_free(drt_deq_model *model) {
    if (model->graph) {
        drt_graph_free(model->graph);
    }
    free(model->edge_of_fault);
    free(model->presumed_edges);
}
