#include "search/groups.h"

void drt_groups_take(drt_groups *groups, const drt_graph *graph, drt_arena *arena) {
    size_t window = graph->outline.window, span = graph->outline.span;
    uint64_t faults = graph->most_searched_faults;
    groups->leaders = drt_arena_take(arena, faults * sizeof(uint32_t));
    groups->costs = drt_arena_take(arena, faults * sizeof(int32_t));
    groups->fault_at = drt_arena_take(arena, (window + 2 * span) * sizeof(uint32_t));
    if (arena->start) {
        drt_fill(groups->fault_at, 0, (window + 2 * span) * sizeof(uint32_t));
        groups->fault_at += span;
    }
}

static uint32_t leader_of(drt_groups *groups, uint32_t fault) {
    uint32_t *leaders = groups->leaders;
    while (leaders[fault] != fault) {
        leaders[fault] = leaders[leaders[fault]];
        fault = leaders[fault];
    }
    return fault;
}

/* Gives a fault the group of the earlier one that lights a position, if there is one. */
static void join(drt_groups *groups, uint32_t fault, int32_t position) {
    if (groups->fault_at[position]) {
        uint32_t other = leader_of(groups, groups->fault_at[position] - 1);
        if (other != fault) {
            groups->leaders[other] = fault;
            groups->costs[fault] += groups->costs[other];
        }
    }
}

static void mark(drt_groups *groups, const drt_window_view *window, drt_placed placed, uint32_t value) {
    const drt_fault *fault = drt_view_fault(window, placed);
    for (uint32_t i = 0; i < fault->size; i++) {
        groups->fault_at[placed.position + fault->members[i].offset] = value;
    }
}

/* Two faults are neighbours if they share a detector, or if a third could light a detector of each.
 * Returns the cost of the fault's group so far. */
static int32_t add_fault(drt_groups *groups, const drt_window_view *window, drt_placed placed,
                         uint32_t index) {
    const drt_fault *fault = drt_view_fault(window, placed);
    groups->leaders[index] = index;
    groups->costs[index] = drt_view_usual_cost_of(window, placed);
    for (uint32_t i = 0; index && i < fault->size; i++) {
        int32_t position = placed.position + fault->members[i].offset;
        if (position < window->size) {
            const drt_row *row = window->rows[position];
            join(groups, index, position);
            for (uint32_t j = 0; j < row->neighbour_count; j++) {
                join(groups, index, position + row->neighbours[j]);
            }
        }
    }
    mark(groups, window, placed, index + 1);
    return groups->costs[index];
}

void drt_find_groups(drt_groups *groups, const drt_window_view *window, const drt_explanation *explanation) {
    for (uint32_t index = 0; index < explanation->count; index++) {
        add_fault(groups, window, explanation->faults[index], index);
    }
    for (uint32_t index = 0; index < explanation->count; index++) {
        mark(groups, window, explanation->faults[index], 0);
    }
}
