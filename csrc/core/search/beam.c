#include "search/beam.h"
#include "search/prices.h"
#include "search/stage.h"

/* Branchings for the stages that find no way through at once. Below threshold, fewer than one shot in ten
 * thousand uses them up. A hopeless shot does, and then ends soon. */
#define RESERVE 6000
#define RESERVE_FOR_EACH_LIT 64

#define WEIGHT_BITS 20 /* The weights of a full beam add up to less than 2^32. */

/* SplitMix64, by Steele, Lea and Flood. */
static uint64_t scramble(uint64_t value) {
    value = (value + 1) * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

drt_beam *drt_beam_take(const drt_graph *graph, drt_arena *arena) {
    size_t window = graph->outline.window, span = graph->outline.span;
    drt_beam *beam = drt_arena_take(arena, sizeof *beam);
    int32_t *prices = drt_arena_take(arena, (window + 2 * span) * sizeof *prices);
    uint64_t *hashes = drt_arena_take(arena, (window + span) * sizeof *hashes);
    drt_tally *tallies = drt_arena_take(arena, window * sizeof *tallies);
    uint16_t *tallied = drt_arena_take(arena, (window + 1) * sizeof *tallied);
    drt_candidate *children = drt_arena_take(arena, (graph->most_faults_in_a_row + 1) * sizeof *children);
    if (beam) {
        beam->prices = prices + span;
        beam->hashes = hashes;
        beam->tallies = tallies;
        beam->tallied = tallied;
        beam->children = children;
        beam->stage = 0;
        drt_fill(beam->buckets, 0, sizeof beam->buckets);
        drt_fill(&beam->queue, 0, offsetof(drt_queue, next));
        drt_fill(beam->lattice.likely_index, 0, sizeof beam->lattice.likely_index);
        drt_fill(tallies, 0, window * sizeof *tallies);
        for (size_t position = 0; position < window + span; position++) {
            hashes[position] = scramble(position);
        }
    }
    return beam;
}

/* From now on the detector is dark for every state. */
static void retire(drt_beam *beam, int32_t position) {
    beam->prices[position] = -beam->prices[position] | DRT_URGENT;
}

/* Retires the detectors that the whole beam has explained. Returns the one on which it is split most evenly
 * by probability, or -1 if it agrees on all. */
static int32_t most_disputed(drt_beam *beam) {
    uint32_t count = 0, all_weight = 0;
    int32_t best_total = drt_total_of(beam, beam->live[0]);
    for (uint32_t i = 0; i < beam->live_count; i++) {
        const drt_state *live = &beam->states[beam->live[i]];
        /* The probability, to within a factor of two. */
        uint32_t halvings = (uint32_t)(drt_total_of(beam, beam->live[i]) - best_total) / DRT_COST_OF_A_BIT;
        uint32_t weight = UINT32_C(1) << (WEIGHT_BITS - drt_min(halvings, WEIGHT_BITS));
        all_weight += weight;
        for (uint32_t j = 0; j < live->flip_count; j++) {
            uint16_t position = beam->flips[live->flips_at + j];
            beam->tallied[count] = position;
            count += beam->tallies[position].states++ == 0;
            beam->tallies[position].weight += weight;
        }
    }
    int32_t disputed = -1;
    uint32_t largest_minority = 0;
    for (uint32_t i = 0; i < count; i++) {
        drt_tally *of = &beam->tallies[beam->tallied[i]];
        uint32_t minority = drt_min(of->weight, all_weight - of->weight);
        if (of->states == beam->live_count) {
            retire(beam, beam->tallied[i]);
        } else if (minority > largest_minority) {
            largest_minority = minority;
            disputed = beam->tallied[i];
        }
        *of = (drt_tally){0};
    }
    return disputed;
}

/* Runs stages from a lit position until the beam agrees. */
static void search_cluster(drt_beam *beam, int32_t position, drt_explanation *explanation) {
    drt_lattice_restart(&beam->lattice);
    beam->states[0] = (drt_state){0};
    beam->flips_used = 0;
    beam->least_dropped = DRT_IMPOSSIBLE;
    beam->live[0] = 0;
    beam->live_count = 1;
    while (position >= 0) {
        if (!drt_run_stage(beam, position)) {
            retire(beam, position);
            explanation->incomplete = true;
            beam->live_count = 1;
        }
        if (!drt_has_room_for_a_stage(beam)) {
            beam->live_count = 1;
        }
        position = most_disputed(beam);
    }
    int32_t total = drt_total_of(beam, beam->live[0]);
    explanation->regret = drt_most(explanation->regret, total);
    explanation->headroom = drt_least(explanation->headroom, beam->least_dropped - total);
    drt_lattice_explain(&beam->lattice, beam->window, beam->live[0], explanation);
    if (beam->breadth.gathers_evidence) {
        drt_lattice_list_likely(&beam->lattice, beam->window, beam->live[0]);
    }
}

void drt_beam_search(drt_beam *beam, const drt_window_view *window, uint32_t side, drt_breadth breadth,
                     drt_explanation *explanation) {
    DRT_ASSERT(breadth.states >= 1 && breadth.states <= DRT_MAX_BEAM);
    *explanation = drt_no_faults(explanation->faults);
    beam->lattice.likely_count = 0;
    if (!window->lit_count[side]) {
        return;
    }
    beam->window = window;
    beam->breadth = breadth;
    beam->spare_branchings = RESERVE + RESERVE_FOR_EACH_LIT * window->lit_count[side];
    drt_set_prices(beam->prices, window, side);
    for (uint32_t i = 0; i < window->lit_count[side]; i++) {
        if (beam->prices[window->lit[side][i]] < 0) {
            search_cluster(beam, window->lit[side][i], explanation);
        }
    }
}

void drt_beam_pass_on_evidence(drt_beam *beam, drt_window_view *window) {
    drt_lattice_pass_on_evidence(&beam->lattice, window);
}
