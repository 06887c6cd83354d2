#include "search/search.h"
#include "search/elimination.h"
#include "search/groups.h"
#include "search/looks.h"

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
    drt_looks looks;
    drt_elimination *elimination;
    drt_groups groups;
    drt_rival_counter rival_counter;
    drt_clue *clues;
    drt_explanation sides[DRT_SIDES];
    uint32_t error_ppb;
};

/* The most that the rows of any window have together. */
static uint64_t most_slots(const drt_graph *graph) {
    uint64_t all_slots = 0;
    for (uint32_t row = 0; row < graph->row_count; row++) {
        all_slots += graph->rows[row].fault_count;
    }
    return graph->loop_count ? (uint64_t)graph->outline.window * graph->most_faults_in_a_row : all_slots;
}

static drt_graph_search *lay_out(const drt_graph *graph, drt_arena *arena) {
    drt_graph_search unplaced, *place = drt_arena_take_zeroed(arena, sizeof *place);
    drt_graph_search *search = place ? place : &unplaced;
    /* The last resort can add a fault for each position. */
    uint64_t most_faults = graph->most_searched_faults + graph->outline.window;
    drt_view_take(&search->window, graph, most_slots(graph), arena);
    search->inverted = drt_arena_take(arena, (graph->outline.window / 64 + 1) * sizeof(uint64_t));
    drt_groups_take(&search->groups, graph, arena);
    drt_rival_counter_take(&search->rival_counter, graph, DRT_MAX_NODES, arena);
    search->clues = drt_arena_take(arena, DRT_SIDES * DRT_MOST_SOFT_RESULTS * sizeof *search->clues);
    for (uint32_t side = 0; side < DRT_SIDES; side++) {
        search->sides[side].faults = drt_arena_take(arena, most_faults * sizeof(drt_placed));
    }
    search->looks.trial.faults = drt_arena_take(arena, most_faults * sizeof(drt_placed));
    search->looks.beam = drt_beam_take(graph, DRT_MAX_NODES, arena);
    search->elimination = drt_elimination_take(graph, arena);
    return place;
}

size_t drt_graph_search_bytes(const drt_graph *graph) {
    drt_arena arena = drt_arena_for_sizes();
    lay_out(graph, &arena);
    return (size_t)arena.used;
}

drt_graph_search *drt_graph_search_init(const drt_graph *graph, uint32_t effort, void *storage) {
    DRT_ASSERT(effort >= DRT_LEAST_EFFORT && effort <= DRT_MOST_EFFORT);
    drt_arena arena = drt_arena_in(storage);
    drt_graph_search *search = lay_out(graph, &arena);
    search->effort = effort;
    search->window.rival_counter = &search->rival_counter;
    search->window.clues = search->clues;
    return search;
}

const drt_graph *drt_graph_search_graph(const drt_graph_search *search) {
    return search->window.graph;
}

const drt_explanation *drt_graph_search_explanation(const drt_graph_search *search, uint32_t side) {
    return &search->sides[side];
}

uint32_t drt_graph_search_error_ppb(const drt_graph_search *search) {
    return search->error_ppb;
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

static drt_heaviest heaviest_group(drt_graph_search *search, uint32_t side) {
    return drt_heaviest_group(&search->groups, &search->window, &search->sides[side],
                              drt_heavy_cost(search->window.graph, side));
}

static void add_chance(drt_graph_search *search, uint32_t ppb) {
    search->error_ppb = drt_either_chance_ppb(search->error_ppb, ppb);
}

/* For a side that flips observables, after its quick search: takes closer looks if there is doubt, and adds
 * the chance that the answer is still wrong. */
static void make_sure(drt_graph_search *search, uint32_t side) {
    const drt_graph *graph = search->window.graph;
    drt_explanation *answer = &search->sides[side];
    uint32_t first = EFFORTS[search->effort].first, end = EFFORTS[search->effort].end;
    bool may_look = first < end && search->window.lit_count[side];
    bool looks = may_look && (EFFORTS[search->effort].always || answer->incomplete ||
                              answer->gap != DRT_IMPOSSIBLE || answer->regret > drt_worrying_regret(graph));
    drt_heaviest heaviest = {0, 0};
    if (!looks) {
        heaviest = heaviest_group(search, side);
        looks = may_look && heaviest.anywhere >= drt_heavy_cost(graph, side);
    }
    if (looks) {
        drt_take_looks(&search->looks, &search->window, side, answer, first, end);
        heaviest = heaviest_group(search, side);
    }
    add_chance(search, answer->rival_ppb);
    add_chance(search, drt_missed_rival_ppb(&search->window, side, answer, heaviest.in_stretch, looks));
}

static void search_quickly(drt_graph_search *search, uint32_t side) {
    drt_window_view *window = &search->window;
    drt_view_reset_costs(window, false);
    drt_steps steps = DRT_ENDLESS_STEPS;
    drt_beam *beam = search->looks.beam;
    drt_beam_allow(beam, UINT32_MAX);
    drt_beam_start(beam, window, side, drt_quick_breadth(window->graph), &search->sides[side]);
    drt_beam_run(beam, &steps);
}

static drt_outcome decode_side(drt_graph_search *search, uint32_t side) {
    drt_window_view *window = &search->window;
    const drt_graph_outline *outline = &window->graph->outline;
    drt_explanation *explanation = &search->sides[side];
    bool matters = outline->logical_cost[side] >= 0, has_next_window = outline->detectors > outline->window;
    if (!window->lit_count[side] || (!matters && !has_next_window && outline->always_explained[side])) {
        drt_clear_explanation(explanation);
    } else {
        search_quickly(search, side);
    }
    if (matters) {
        make_sure(search, side);
    }
    if (!explanation->incomplete) {
        return DRT_OUTCOME_DECODED;
    }
    search->error_ppb = DRT_COIN_TOSS_PPB;
    drt_complete_explanation(search->elimination, window, side, explanation);
    return explanation->incomplete ? DRT_OUTCOME_UNEXPLAINED : DRT_OUTCOME_OUT_OF_WORK;
}

drt_outcome drt_graph_search_decode(drt_graph_search *search, const drt_row_cursor *cursor,
                                    const uint64_t *detectors, uint32_t size, const drt_soft_results *soft,
                                    drt_stretch stretch) {
    load_window(search, cursor, detectors, size);
    search->window.clue_count = soft ? drt_soft_results_as_clues(soft, (int32_t)size, search->clues) : 0;
    search->rival_counter.stretch = stretch;
    search->error_ppb = 0;
    drt_outcome first = decode_side(search, 0), second = decode_side(search, 1);
    return first > second ? first : second;
}
