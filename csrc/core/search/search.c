#include "search/search.h"
#include "search/beam.h"
#include "search/elimination.h"
#include "search/groups.h"

/* Every cost in this file is in sixteenths of the graph's usual cost, which is about one fault's. All were
 * tuned together for the fewest errors in the least time, on colour, surface and bicycle codes. */

/* One closer look. */
typedef struct {
    int32_t other_margin, own_margin; /* For the other side's search, and then the side's own. */
    uint32_t states;
    int32_t enough_gap, enough_headroom; /* With both, an unchanged answer stands. */
} look;

static const look LOOKS[] = {
    {.other_margin = 16, .own_margin = 24, .states = 32, .enough_gap = 20, .enough_headroom = 16},
    {.other_margin = 24, .own_margin = 30, .states = 64, .enough_gap = 8, .enough_headroom = 12},
    {.other_margin = 28, .own_margin = 34, .states = 128, .enough_gap = 16, .enough_headroom = 12},
    {.other_margin = 34, .own_margin = 40, .states = 256, .enough_gap = 16, .enough_headroom = 12},
    {.other_margin = 40, .own_margin = 46, .states = DRT_MAX_BEAM},
};

#define QUICK_MARGIN 6
#define QUICK_STATES 4
#define WORRYING_REGRET 4  /* With more, the quick search may well have missed something better. */
#define HEAVY_BELOW_HALF 9 /* A group is heavy from this far below half the cost of a logical error. */

/* Which of the looks an effort may take, and whether it takes the first even where nothing is in doubt. */
static const struct {
    uint32_t first, end;
    bool always;
} EFFORTS[] = {[1] = {0, 0, false}, {0, 1, false}, {0, 3, false}, {1, 4, true}, {2, 5, true}};

struct drt_graph_search {
    drt_window_view window;
    uint32_t effort;
    bool has_rows;
    uint64_t *inverted; /* A bit for each position. */
    drt_beam *beam;
    drt_elimination *elimination;
    drt_groups groups;
    drt_explanation sides[DRT_SIDES];
    drt_explanation trial;
};

static drt_graph_search *lay_out(const drt_graph *graph, drt_arena *arena) {
    drt_graph_search *place = drt_arena_take(arena, sizeof *place), search = {0};
    uint64_t most_faults = drt_most_searched_faults(graph) + graph->outline.window;
    drt_view_take(&search.window, graph, arena);
    search.inverted = drt_arena_take(arena, (graph->outline.window / 64 + 1) * sizeof(uint64_t));
    drt_groups_take(&search.groups, graph, arena);
    for (uint32_t side = 0; side < DRT_SIDES; side++) {
        search.sides[side].faults = drt_arena_take(arena, most_faults * sizeof(drt_placed));
    }
    search.trial.faults = drt_arena_take(arena, most_faults * sizeof(drt_placed));
    search.beam = drt_beam_take(graph, arena);
    search.elimination = drt_elimination_take(graph, arena);
    if (place) {
        *place = search;
    }
    return place;
}

size_t drt_graph_search_bytes(const drt_graph *graph) {
    drt_arena arena = {NULL, DRT_ARENA_ALIGNMENT};
    lay_out(graph, &arena);
    return (size_t)arena.used;
}

drt_graph_search *drt_graph_search_init(const drt_graph *graph, uint32_t effort, void *storage) {
    DRT_ASSERT(effort >= DRT_LEAST_EFFORT && effort <= DRT_MOST_EFFORT);
    drt_arena arena = {(uint8_t *)storage + -(uintptr_t)storage % DRT_ARENA_ALIGNMENT, 0};
    drt_graph_search *search = lay_out(graph, &arena);
    search->effort = effort;
    return search;
}

const drt_graph *drt_graph_search_graph(const drt_graph_search *search) {
    return search->window.graph;
}

const drt_explanation *drt_graph_search_explanation(const drt_graph_search *search, uint32_t side) {
    return &search->sides[side];
}

static void load_window(drt_graph_search *search, const drt_row_cursor *start, const uint64_t *detectors,
                        uint32_t size) {
    drt_window_view *window = &search->window;
    const drt_graph *graph = window->graph;
    uint32_t words = (size + 63) / 64;
    /* An experiment that fits one window has the same rows in every shot. */
    if (!search->has_rows || graph->outline.detectors > graph->outline.window) {
        drt_row_cursor cursor = *start;
        drt_fill(search->inverted, 0, words * sizeof(uint64_t));
        for (uint32_t position = 0; position < size; position++) {
            window->rows[position] = drt_next_row(graph, &cursor);
            search->inverted[position / 64] |= (uint64_t)window->rows[position]->inverted << position % 64;
        }
        search->has_rows = true;
    }
    window->size = (int32_t)size;
    drt_fill(window->lit_count, 0, sizeof window->lit_count);
    for (uint32_t word = 0; word < words; word++) {
        uint64_t lit = (detectors[word] ^ search->inverted[word]) & drt_low_ones(size - 64 * word);
        for (; lit; lit &= lit - 1) {
            uint32_t position = 64 * word + drt_lowest_one(lit), side = window->rows[position]->side;
            window->lit[side][window->lit_count[side]++] = (int32_t)position;
        }
    }
}

static int32_t scaled(const drt_graph_search *search, int32_t sixteenths) {
    return search->window.graph->outline.usual_cost * sixteenths / 16;
}

static bool is_in_doubt(drt_graph_search *search, uint32_t side) {
    const drt_explanation *quick = &search->sides[side];
    int32_t heavy = search->window.graph->outline.logical_cost[side] / 2 - scaled(search, HEAVY_BELOW_HALF);
    return EFFORTS[search->effort].always || quick->incomplete || quick->gap != DRT_IMPOSSIBLE ||
           quick->regret > scaled(search, WORRYING_REGRET) ||
           drt_has_heavy_group(&search->groups, &search->window, quick, heavy);
}

/* Searches the other side and then this one, each with the evidence of the search before it.
 * Returns whether the answer now stands. */
static bool look_closer(drt_graph_search *search, uint32_t side, look how) {
    drt_window_view *window = &search->window;
    drt_breadth breadth = {scaled(search, how.other_margin), how.states, true};
    drt_beam_search(search->beam, window, !side, breadth, &search->trial);
    drt_beam_pass_on_evidence(search->beam, window);
    breadth.margin = scaled(search, how.own_margin);
    drt_beam_search(search->beam, window, side, breadth, &search->trial);
    if (search->trial.incomplete) {
        return false;
    }
    drt_explanation before = search->sides[side], now = search->trial;
    search->sides[side] = now;
    search->trial = before;
    return !before.incomplete && before.class_key == now.class_key &&
           now.gap >= scaled(search, how.enough_gap) && now.headroom >= scaled(search, how.enough_headroom);
}

static drt_outcome decode_side(drt_graph_search *search, uint32_t side) {
    drt_window_view *window = &search->window;
    const drt_graph_outline *outline = &window->graph->outline;
    drt_explanation *explanation = &search->sides[side];
    bool matters = outline->logical_cost[side] >= 0, has_next_window = outline->detectors > outline->window;
    if (!window->lit_count[side] || (!matters && !has_next_window && outline->always_explained[side])) {
        *explanation = drt_no_faults(explanation->faults);
        return DRT_OUTCOME_DECODED;
    }
    drt_view_reset_costs(window, false);
    drt_breadth quick = {scaled(search, QUICK_MARGIN), QUICK_STATES, false};
    drt_beam_search(search->beam, window, side, quick, explanation);
    if (matters && is_in_doubt(search, side)) {
        uint32_t next = EFFORTS[search->effort].first, end = EFFORTS[search->effort].end;
        while (next < end && !look_closer(search, side, LOOKS[next])) {
            drt_beam_pass_on_evidence(search->beam, window);
            next++;
        }
    }
    if (!explanation->incomplete) {
        return DRT_OUTCOME_DECODED;
    }
    drt_complete_explanation(search->elimination, window, side, explanation);
    return explanation->incomplete ? DRT_OUTCOME_UNEXPLAINED : DRT_OUTCOME_OUT_OF_WORK;
}

drt_outcome drt_graph_search_decode(drt_graph_search *search, const drt_row_cursor *cursor,
                                    const uint64_t *detectors, uint32_t size) {
    load_window(search, cursor, detectors, size);
    drt_outcome first = decode_side(search, 0), second = decode_side(search, 1);
    return first > second ? first : second;
}
