#include "stream/open_end.h"

drt_open_end drt_open_end_of(const drt_graph *graph, const drt_shot *shot) {
    uint64_t count = shot->received == graph->outline.detectors ? 0 : shot->filled;
    return (drt_open_end){.outcome = shot->outcome,
                          .error_ppb = shot->error_ppb,
                          .flips = shot->observables,
                          .settled = shot->received - count,
                          .count = count,
                          .detectors = (const uint8_t *)shot->window};
}

/* The detectors in one pass of a loop, with those of the loops inside it. */
static uint64_t pass_length(const drt_graph *graph, uint32_t index) {
    const drt_loop *loop = &graph->loops[index];
    uint64_t length = loop->end - loop->start;
    uint32_t counted_to = loop->start;
    for (uint32_t inner = index + 1; inner < graph->loop_count && graph->loops[inner].start < loop->end;
         inner++) {
        if (graph->loops[inner].start >= counted_to) {
            length += graph->loops[inner].repeats * pass_length(graph, inner);
            counted_to = graph->loops[inner].end;
        }
    }
    return length;
}

/* Whenever the cursor goes back to the start of a loop, as many whole passes as fit are skipped. */
drt_row_cursor drt_cursor_at(const drt_graph *graph, uint64_t detector) {
    drt_row_cursor cursor = {0};
    for (uint64_t left = detector; left;) {
        uint32_t before = cursor.row;
        drt_next_row(graph, &cursor);
        left--;
        if (cursor.row <= before) {
            uint64_t *repeats_left = &cursor.repeats_left[cursor.depth - 1];
            uint64_t length = pass_length(graph, cursor.loops[cursor.depth - 1]);
            uint64_t skipped = left / length < *repeats_left ? left / length : *repeats_left;
            *repeats_left -= skipped;
            left -= skipped * length;
        }
    }
    return cursor;
}

void drt_go_to_open_end(drt_graph_search *search, const drt_open_end *end, drt_shot *shot) {
    const drt_graph *graph = drt_graph_search_graph(search);
    const drt_graph_outline *outline = &graph->outline;
    DRT_ASSERT(end->settled <= outline->detectors && end->count <= outline->detectors - end->settled);
    drt_shot_start(graph, shot);
    shot->outcome = end->outcome;
    shot->error_ppb = end->error_ppb;
    shot->observables = end->flips;
    if (end->settled == outline->detectors) {
        shot->received = end->settled;
        return;
    }
    /* Our window may start earlier than the one that was saved. Nothing is lit in between. */
    bool has_windows = outline->detectors > outline->window;
    shot->received = has_windows ? end->settled - end->settled % outline->stride : 0;
    shot->cursor = drt_cursor_at(graph, shot->received);
    for (drt_row_cursor cursor = shot->cursor; shot->received < end->settled;) {
        uint8_t unlit = drt_next_row(graph, &cursor)->inverted;
        drt_shot_add(search, shot, NULL, &unlit, 1);
    }
}

void drt_add_open_end(drt_graph_search *search, const drt_open_end *end, drt_shot *shot,
                      drt_soft_results *soft) {
    drt_shot_add(search, shot, soft, end->detectors, end->count);
}
