/* Settings and a hypergraph into the plugin for deq, and then syndromes. The input is the settings up to a
 * zero byte, the number of vertices, and then each edge: its kind, its size and its vertices.
 *
 * A syndrome that the edges can light must be explained, by edges that light exactly it. */
#include <math.h>
#include <string.h>

#include "../deq/plugin.h"
#include "target.h"

/* In the kind of an edge. The bits below these choose its probability. */
enum { HAPPENS = 32, IS_WIDE = 64, HAS_WRONG_START = 128 };
enum { MOST_VERTICES = 256 };

static const double PROBABILITIES[] = {1e-3, 0.01,   0.1, 0.3, 0.5,   0.7,  0.999, 1 - 1e-16,
                                       1e-9, 5e-324, 0,   1,   1e-40, -0.1, 1.5,   NAN};

typedef struct {
    uint64_t vertex_count, edge_count;
    size_t vertices_length;
    double *probabilities;
    uint64_t *starts, *vertices;
    uint8_t *kinds;
} hypergraph;

/* Each array is cut to its length, so that the sanitizer sees a read past it. */
static void *cut_to(void *array, size_t bytes) {
    return realloc(array, bytes ? bytes : 1);
}

static hypergraph hypergraph_in(const uint8_t *data, size_t size) {
    hypergraph made = {.vertex_count = size ? data[0] : 0,
                       .probabilities = calloc(size + 1, sizeof(double)),
                       .starts = calloc(size + 1, sizeof(uint64_t)),
                       .vertices = calloc(size + 1, sizeof(uint64_t)),
                       .kinds = calloc(size + 1, 1)};
    for (size_t at = 1; at + 2 <= size;) {
        uint8_t kind = data[at], length = data[at + 1];
        at += 2;
        for (uint32_t left = kind & IS_WIDE ? length : length % 4u; left && at < size; left--) {
            made.vertices[made.vertices_length++] = data[at++] % (made.vertex_count + 1);
        }
        made.kinds[made.edge_count] = kind;
        made.probabilities[made.edge_count] = PROBABILITIES[kind % (sizeof PROBABILITIES / sizeof(double))];
        made.starts[++made.edge_count] = kind & HAS_WRONG_START ? length : made.vertices_length;
    }
    made.probabilities = cut_to(made.probabilities, made.edge_count * sizeof(double));
    made.starts = cut_to(made.starts, (made.edge_count + 1) * sizeof(uint64_t));
    made.vertices = cut_to(made.vertices, made.vertices_length * sizeof(uint64_t));
    return made;
}

static void flip_vertex(uint8_t *syndrome, uint64_t vertex) {
    syndrome[vertex / 8] ^= (uint8_t)(0x80 >> vertex % 8);
}

static void flip_edge(const hypergraph *graph, uint64_t edge, uint8_t *syndrome) {
    for (uint64_t at = graph->starts[edge]; at < graph->starts[edge + 1]; at++) {
        flip_vertex(syndrome, graph->vertices[at]);
    }
}

/* Whether the plugin explains the syndrome. If so, its edges can happen, ascend, and light just that. */
static bool explains(void *handle, const hypergraph *graph, const uint8_t *syndrome) {
    size_t bytes = (graph->vertex_count + 7) / 8, count;
    int32_t status = deq_decoder_decode(handle, graph->vertex_count, syndrome, bytes, NULL, 0, &count);
    if (status == DEQ_FAILED) {
        return false;
    }
    REQUIRE(status == (count ? DEQ_NEEDS_ROOM : DEQ_OK));
    uint64_t *edges = malloc(count * sizeof *edges);
    size_t room = count;
    REQUIRE(deq_decoder_decode(handle, graph->vertex_count, syndrome, bytes, edges, room, &count) == DEQ_OK);
    uint8_t lit[MOST_VERTICES / 8] = {0};
    for (size_t i = 0; i < count; i++) {
        REQUIRE(edges[i] < graph->edge_count && (!i || edges[i - 1] < edges[i]));
        REQUIRE(graph->probabilities[edges[i]] > 0);
        flip_edge(graph, edges[i], lit);
    }
    REQUIRE(!memcmp(lit, syndrome, bytes));
    free(edges);
    return true;
}

static void decode_syndromes(void *handle, const hypergraph *graph) {
    uint8_t syndrome[MOST_VERTICES / 8] = {0};
    for (uint64_t edge = 0; edge < graph->edge_count; edge++) {
        double probability = graph->probabilities[edge];
        if (probability == 1 || (probability > 0 && graph->kinds[edge] & HAPPENS)) {
            flip_edge(graph, edge, syndrome);
        }
    }
    REQUIRE(explains(handle, graph, syndrome));
    if (graph->vertex_count) {
        flip_vertex(syndrome, graph->vertex_count / 2);
        explains(handle, graph, syndrome); /* This one may have no explanation. */
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *zero = memchr(data, 0, size);
    size_t settings_bytes = zero ? (size_t)(zero - data) : size, used = settings_bytes + (zero != NULL);
    char *settings = memcpy(calloc(settings_bytes + 1, 1), data, settings_bytes);
    hypergraph graph = hypergraph_in(data + used, size - used);
    void *handle = NULL;
    int32_t status =
        deq_decoder_create(graph.vertex_count, graph.edge_count, graph.probabilities, graph.starts,
                           graph.vertices, graph.vertices_length, settings, &handle);
    if (status == DEQ_OK) {
        decode_syndromes(handle, &graph);
    } else {
        REQUIRE((status == DEQ_FAILED || status == DEQ_BAD_ARGUMENT) && !handle && deq_decoder_last_error());
    }
    deq_decoder_destroy(handle);
    void *parts[] = {settings, graph.probabilities, graph.starts, graph.vertices, graph.kinds};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        free(parts[i]);
    }
    return 0;
}
