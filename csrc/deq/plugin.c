#include "plugin.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "failure.h"
#include "hypergraph.h"

typedef struct {
    drt_deq_model model;
    drt_graph_search *search;
    void *search_storage;
    uint64_t *detectors; /* The syndrome, as the search reads it. */
} plugin_state;

uint32_t deq_decoder_abi_version(void) {
    return DEQ_REVISION;
}

/* The settings are nothing, null, {} or {"effort": 3}. In a format, a space stands for any white space, and
 * %n is reached only if all before it matched. */
static int32_t read_effort(const char *settings, uint32_t *effort) {
    int blank = -1, null = -1, empty = -1, given = -1; /* Where each form ends, if it matches. */
    char digit[2] = {0};
    sscanf(settings, " %n", &blank);
    sscanf(settings, " null %n", &null);
    sscanf(settings, " { } %n", &empty);
    sscanf(settings, " { \"effort\" : %1[0123456789] } %n", digit, &given);
    int end = drt_most(drt_most(blank, null), drt_most(empty, given));
    *effort = given < 0 ? DRT_DEFAULT_EFFORT : (uint32_t)(digit[0] - '0');
    if (end < 0 || settings[end] || *effort < DRT_LEAST_EFFORT || *effort > DRT_MOST_EFFORT) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT,
                            "decoder-rt's only setting is \"effort\", a whole number from %d to %d, "
                            "but it was given %.100s",
                            DRT_LEAST_EFFORT, DRT_MOST_EFFORT, settings);
    }
    return DEQ_OK;
}

static int32_t start_search(plugin_state *plugin, uint32_t effort) {
    const drt_graph *graph = plugin->model.graph;
    plugin->search_storage = malloc(drt_graph_search_bytes(graph));
    plugin->detectors = calloc(graph->outline.window / 64 + 1, sizeof *plugin->detectors);
    if (!plugin->search_storage || !plugin->detectors) {
        return drt_deq_out_of_memory();
    }
    plugin->search = drt_graph_search_init(graph, effort, plugin->search_storage);
    return DEQ_OK;
}

int32_t deq_decoder_create(uint64_t vertex_count, uint64_t edge_count, const double *probabilities,
                           const uint64_t *starts, const uint64_t *vertices, size_t vertices_length,
                           const char *settings, void **handle) {
    if (!handle) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT, "The place for the handle is NULL.");
    }
    uint32_t effort;
    int32_t status = read_effort(settings ? settings : "", &effort);
    if (status != DEQ_OK) {
        return status;
    }
    plugin_state *plugin = calloc(1, sizeof *plugin);
    if (!plugin) {
        return drt_deq_out_of_memory();
    }
    drt_deq_hypergraph given = {vertex_count, edge_count, probabilities, starts, vertices, vertices_length};
    status = drt_deq_model_build(&given, &plugin->model);
    if (status == DEQ_OK) {
        status = start_search(plugin, effort);
    }
    if (status == DEQ_OK) {
        *handle = plugin;
    } else {
        deq_decoder_destroy(plugin);
    }
    return status;
}

void deq_decoder_destroy(void *handle) {
    plugin_state *plugin = handle;
    if (plugin) {
        drt_deq_model_free(&plugin->model);
        free(plugin->search_storage);
        free(plugin->detectors);
        free(plugin);
    }
}

/* deq packs the most significant bit first, and the search the least. Padding bits are not read. */
static void read_syndrome(plugin_state *plugin, const uint8_t *syndrome, uint32_t bits) {
    memset(plugin->detectors, 0, (bits / 64 + 1) * sizeof *plugin->detectors);
    for (uint32_t vertex = 0; vertex < bits; vertex++) {
        uint64_t lit = syndrome[vertex / 8] >> (7 - vertex % 8) & 1;
        plugin->detectors[vertex / 64] |= lit << vertex % 64;
    }
}

/* Lists the presumed edges and those of the faults found. An edge that comes twice cancels. */
static size_t choose_edges(const plugin_state *plugin, const drt_explanation *found, uint32_t *chosen) {
    size_t count = plugin->model.presumed_count, kept = 0;
    memcpy(chosen, plugin->model.presumed_edges, count * sizeof *chosen);
    for (uint32_t i = 0; i < found->count; i++) {
        chosen[count++] = plugin->model.edge_of_fault[found->faults[i].fault];
    }
    drt_deq_sort(chosen, count);
    for (size_t i = 0; i < count; i++) {
        if (kept && chosen[kept - 1] == chosen[i]) {
            kept--;
        } else {
            chosen[kept++] = chosen[i];
        }
    }
    return kept;
}

int32_t deq_decoder_decode(void *handle, uint64_t syndrome_bits, const uint8_t *syndrome,
                           size_t syndrome_bytes, uint64_t *edges, size_t room, size_t *count) {
    plugin_state *plugin = handle;
    if (!plugin || !count || (syndrome_bytes && !syndrome) || (room && !edges)) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT, "The handle, the syndrome or a place for the answer is NULL.");
    }
    uint32_t vertices = plugin->model.graph->outline.window;
    if (syndrome_bits != vertices || syndrome_bytes != (vertices + 7) / 8) {
        return drt_deq_fail(DEQ_BAD_ARGUMENT,
                            "The syndrome has %" PRIu64
                            " bits in %zu bytes, but the hypergraph has %u vertices.",
                            syndrome_bits, syndrome_bytes, vertices);
    }
    read_syndrome(plugin, syndrome, vertices);
    drt_row_cursor start = {0};
    if (drt_graph_search_decode(plugin->search, &start, plugin->detectors, vertices, NULL,
                                DRT_WHOLE_WINDOW) == DRT_OUTCOME_UNEXPLAINED) {
        return drt_deq_fail(DEQ_FAILED, "No edges that can happen explain this syndrome. "
                                        "The error model may lack some noise.");
    }
    const drt_explanation *found = drt_graph_search_explanation(plugin->search, 0);
    uint32_t *chosen = malloc(((size_t)plugin->model.presumed_count + found->count + 1) * sizeof *chosen);
    if (!chosen) {
        return drt_deq_out_of_memory();
    }
    *count = choose_edges(plugin, found, chosen);
    for (size_t i = 0; i < *count && i < room; i++) {
        edges[i] = chosen[i];
    }
    free(chosen);
    return *count > room ? DEQ_NEEDS_ROOM : DEQ_OK;
}
