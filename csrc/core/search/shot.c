#include "search/shot.h"

/* With one to spare, so that a run of bits can always be read or written as two words. */
static size_t window_words(const drt_graph *graph) {
    return graph->outline.window / 64 + 2;
}

size_t drt_shot_bytes(const drt_graph *graph) {
    return sizeof(drt_shot) + window_words(graph) * sizeof(uint64_t);
}

void drt_shot_start(const drt_graph *graph, drt_shot *shot) {
    drt_fill(shot, 0, drt_shot_bytes(graph));
    shot->observables = graph->outline.presumed_observables;
    shot->error_ppb = graph->outline.unseen_ppb;
}

/* Makes final the faults that start before a position. */
static void commit(const drt_graph_search *search, drt_shot *shot, uint32_t end) {
    const drt_graph *graph = drt_graph_search_graph(search);
    for (uint32_t side = 0; side < DRT_SIDES; side++) {
        const drt_explanation *explanation = drt_graph_search_explanation(search, side);
        for (const drt_placed *at = explanation->faults; at < explanation->faults + explanation->count;
             at++) {
            const drt_fault *fault = &graph->faults[at->fault];
            if ((uint32_t)at->position >= end) {
                continue;
            }
            shot->observables = bits_xor(shot->observables, *fault->observables);
            for (uint32_t i = 0; i < fault->size; i++) {
                uint32_t position = (uint32_t)at->position + fault->members[i].offset;
                DRT_ASSERT(position < shot->filled);
                shot->window[position / 64] ^= UINT64_C(1) << position % 64;
            }
        }
    }
}

static void move_on(const drt_graph *graph, drt_shot *shot) {
    uint32_t stride = graph->outline.stride, shift = stride % 64;
    size_t words = window_words(graph);
    for (size_t to = 0, from = stride / 64; to < words; to++, from++) {
        uint64_t low = from < words ? shot->window[from] : 0;
        uint64_t high = from + 1 < words ? shot->window[from + 1] : 0;
        shot->window[to] = shift ? low >> shift | high << (64 - shift) : low;
    }
    for (uint32_t i = 0; i < stride; i++) {
        drt_next_row(graph, &shot->cursor);
    }
    shot->filled -= stride;
}

/* The stretch whose rivals a full window counts. It ends halfway through the look ahead, so that both the
 * final faults and the open end are far away. */
static drt_stretch counted_stretch(const drt_graph_outline *outline, const drt_shot *shot) {
    int32_t first = (int32_t)(outline->span + outline->stride / 2);
    bool is_first = shot->received == shot->filled, is_last = shot->received == outline->detectors;
    return (drt_stretch){is_first ? DRT_WHOLE_WINDOW.first : first,
                         is_last ? DRT_WHOLE_WINDOW.end : first + (int32_t)outline->stride};
}

static void decode_window(drt_graph_search *search, drt_shot *shot, drt_soft_results *soft) {
    const drt_graph *graph = drt_graph_search_graph(search);
    const drt_graph_outline *outline = &graph->outline;
    bool is_last = shot->received == outline->detectors;
    drt_outcome outcome = drt_graph_search_decode(search, &shot->cursor, shot->window, shot->filled, soft,
                                                  counted_stretch(outline, shot));
    shot->outcome = drt_max(shot->outcome, outcome);
    shot->error_ppb = drt_either_chance_ppb(shot->error_ppb, drt_graph_search_error_ppb(search));
    commit(search, shot, is_last ? shot->filled : outline->span + outline->stride);
    if (!is_last) {
        move_on(graph, shot);
    }
    if (soft) {
        drt_soft_results_move_on(soft, is_last ? shot->filled : outline->stride);
    }
}

void drt_shot_add(drt_graph_search *search, drt_shot *shot, drt_soft_results *soft, const uint8_t *bits,
                  uint64_t count) {
    const drt_graph_outline *outline = &drt_graph_search_graph(search)->outline;
    DRT_ASSERT(count <= outline->detectors - shot->received);
    for (uint64_t done = 0; done < count;) {
        /* The rest of one byte, or as much of it as is given and fits. */
        uint32_t taken = drt_min(8 - (uint32_t)(done % 8), outline->window - shot->filled);
        taken = count - done < taken ? (uint32_t)(count - done) : taken;
        uint64_t piece = (uint64_t)bits[done / 8] >> done % 8 & drt_low_ones(taken);
        shot->window[shot->filled / 64] |= piece << shot->filled % 64;
        shot->window[shot->filled / 64 + 1] |= piece >> 1 >> (63 - shot->filled % 64);
        done += taken;
        shot->filled += taken;
        shot->received += taken;
        if (shot->received == outline->detectors || shot->filled == outline->window) {
            decode_window(search, shot, soft);
        }
    }
}
