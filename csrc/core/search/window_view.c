#include "search/window_view.h"

static void tell_listed_partners(drt_window_view *window, drt_placed placed, int32_t doubt) {
    const drt_fault *fault = drt_view_fault(window, placed);
    for (const drt_partner *partner = fault->partners; partner < fault->partners + fault->partner_count;
         partner++) {
        drt_view_discount(window, (drt_placed){partner->fault, placed.position + partner->offset},
                          partner->cost + doubt);
    }
}

void drt_view_take(drt_window_view *window, const drt_graph *graph, uint64_t most_slots, drt_arena *arena) {
    uint64_t positions = graph->outline.window;
    *window = (drt_window_view){.graph = graph,
                                .other_side = window,
                                .tell_partners = tell_listed_partners,
                                .end_of_covered = INT32_MAX};
    window->rows = drt_arena_take(arena, positions * sizeof *window->rows);
    for (uint32_t side = 0; side <= DRT_HERALDS; side++) {
        window->lit[side] = drt_arena_take(arena, positions * sizeof(int32_t));
    }
    window->discounted_at = drt_arena_take(arena, positions * sizeof(uint32_t));
    uint64_t capacity = 1 + most_slots; /* Entry 0 is unused. */
    window->discounted_capacity = (uint32_t)capacity;
    window->discounted = drt_arena_take(arena, capacity * sizeof(int16_t));
    if (arena->start) {
        drt_fill(window->discounted_at, 0, (size_t)positions * sizeof(uint32_t));
        window->discounted_used = 1;
    }
}

void drt_view_put_first(drt_window_view *window, uint32_t side, int32_t position) {
    int32_t *lit = window->lit[side];
    for (uint32_t i = 0; i < window->lit_count[side]; i++) {
        if (lit[i] == position) {
            drt_move(lit + 1, lit, i * sizeof *lit);
            lit[0] = position;
            return;
        }
    }
}

void drt_view_reset_costs(drt_window_view *window, bool bare) {
    if (window->discounted_used > 1) {
        drt_fill(window->discounted_at, 0, window->graph->outline.window * sizeof(uint32_t));
        window->discounted_used = 1;
    }
    window->bare = bare;
    for (uint32_t i = 0; i < window->lit_count[DRT_HERALDS]; i++) {
        tell_listed_partners(window, drt_view_place(window, window->lit[DRT_HERALDS][i], 0), 0);
    }
    for (uint32_t i = 0; i < window->clue_count; i++) {
        drt_view_discount(window, window->clues[i].placed, window->clues[i].cost);
    }
}

/* A position gets its own copy of its row's costs when the first of them changes. */
static int16_t *writable_costs(drt_window_view *window, int32_t position) {
    if (!window->discounted_at[position]) {
        uint32_t count = window->rows[position]->fault_count;
        DRT_ASSERT(window->discounted_used + count <= window->discounted_capacity);
        drt_copy(window->discounted + window->discounted_used, drt_view_costs(window, position),
                 count * sizeof(int16_t));
        window->discounted_at[position] = window->discounted_used;
        window->discounted_used += count;
    }
    return window->discounted + window->discounted_at[position];
}

void drt_view_discount(drt_window_view *window, drt_placed placed, int32_t cost) {
    if (placed.position < 0 || placed.position >= window->size) {
        return;
    }
    int32_t before = drt_view_cost_of(window, placed);
    int32_t after = drt_most(drt_either(before, cost), DRT_LEAST_FAULT_COST);
    const drt_fault *fault = drt_view_fault(window, placed);
    for (uint32_t i = 0; after < before && i < fault->size; i++) {
        int32_t position = placed.position + fault->members[i].offset;
        if (position < window->size) {
            writable_costs(window, position)[fault->members[i].slot] = (int16_t)after;
        }
    }
}
