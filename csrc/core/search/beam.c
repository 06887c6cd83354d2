#include "search/beam.h"
#include "search/prices.h"
#include "search/rivals.h"
#include "search/stage.h"

/* Branchings for the stages that find no way through at once. Below threshold, fewer than one shot in ten
 * thousand uses them up. A hopeless shot does, and then ends soon. */
#define RESERVE 6000
#define RESERVE_FOR_EACH_LIT 64

#define WEIGHT_BITS 20 /* The weights of a full beam add up to less than 2^32. */

#define FLIPS_FOR_EACH_NODE 16
#define STATES_IN_A_STEP 4 /* When the beam passes from one stage to the next. */

/* SplitMix64, by Steele, Lea and Flood. */
static uint64_t scramble(uint64_t value) {
    value = (value + 1) * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

drt_beam *drt_beam_take(const drt_graph *graph, uint32_t nodes, drt_arena *arena) {
    size_t window = graph->outline.window, span = graph->outline.span;
    uint32_t queued = 2 * nodes - 1, flip_capacity = FLIPS_FOR_EACH_NODE * nodes;
    drt_beam *beam = drt_arena_take_zeroed(arena, sizeof *beam);
    int32_t *prices = drt_arena_take(arena, (window + 2 * span) * sizeof *prices);
    uint64_t *hashes = drt_arena_take(arena, (window + span) * sizeof *hashes);
    drt_tally *tallies = drt_arena_take_zeroed(arena, window * sizeof *tallies);
    uint16_t *tallied = drt_arena_take(arena, (window + 1) * sizeof *tallied);
    drt_candidate *children = drt_arena_take(arena, (graph->most_faults_in_a_row + 1) * sizeof *children);
    uint16_t *next_in_queue = drt_arena_take(arena, queued * sizeof *next_in_queue);
    drt_candidate *candidates = drt_arena_take(arena, queued * sizeof *candidates);
    drt_state *states = drt_arena_take(arena, nodes * sizeof *states);
    uint16_t *flips = drt_arena_take(arena, flip_capacity * sizeof *flips);
    drt_lattice lattice;
    drt_lattice_take(&lattice, nodes, arena);
    if (beam) {
        beam->prices = prices + span;
        beam->hashes = hashes;
        beam->tallies = tallies;
        beam->tallied = tallied;
        beam->children = children;
        beam->queue.capacity = queued;
        beam->queue.next = next_in_queue;
        beam->candidates = candidates;
        beam->states = states;
        beam->flips = flips;
        beam->flip_capacity = flip_capacity;
        beam->lattice = lattice;
        for (size_t position = 0; position < window + span; position++) {
            hashes[position] = scramble(position);
        }
    }
    return beam;
}

void drt_beam_allow(drt_beam *beam, uint32_t branchings) {
    beam->allowance = branchings;
}

bool drt_beam_is_spent(const drt_beam *beam) {
    return !beam->allowance;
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

static void enter(drt_beam *beam, drt_beam_phase phase) {
    beam->phase = phase;
    beam->progress = 0;
}

/* Returns false if no lit detector is left. */
static bool start_cluster(drt_beam *beam) {
    const int32_t *lit = beam->window->lit[beam->side];
    uint32_t count = beam->window->lit_count[beam->side];
    while (beam->next_lit < count && beam->prices[lit[beam->next_lit]] >= 0) {
        beam->next_lit++;
    }
    if (beam->next_lit == count) {
        return false;
    }
    drt_lattice_restart(&beam->lattice);
    beam->states[0] = (drt_state){0};
    beam->flips_used = 0;
    beam->least_dropped = DRT_IMPOSSIBLE;
    beam->live[0] = 0;
    beam->live_count = 1;
    drt_start_stage(beam, lit[beam->next_lit++]);
    enter(beam, DRT_BEAM_IN_STAGE);
    return true;
}

static void end_cluster(drt_beam *beam) {
    drt_explanation *explanation = beam->explanation;
    uint32_t best = beam->live[0], first_fault = explanation->count;
    int32_t total = drt_total_of(beam, best);
    explanation->regret = drt_most(explanation->regret, total);
    explanation->headroom = drt_least(explanation->headroom, beam->least_dropped - total);
    drt_lattice_explain(&beam->lattice, beam->window, best, explanation);
    if (beam->window->rival_counter && beam->lattice.nodes[best].classes[1].cost != DRT_IMPOSSIBLE) {
        drt_count_rivals(&beam->lattice, beam->window, best, explanation, first_fault);
    }
    enter(beam, beam->breadth.gathers_evidence ? DRT_BEAM_LISTING_LIKELY : DRT_BEAM_BETWEEN_CLUSTERS);
}

/* A cluster's stages go on until the beam agrees. */
static void go_on_after_stage(drt_beam *beam) {
    bool got_through = drt_end_stage(beam);
    int32_t rise = got_through ? drt_total_of(beam, beam->live[0]) - beam->start : DRT_IMPOSSIBLE;
    if (rise > beam->steepest_rise) {
        beam->steepest_rise = rise;
        beam->explanation->hardest = beam->position;
    }
    if (!got_through) {
        retire(beam, beam->position);
        beam->explanation->incomplete = true;
        beam->live_count = 1;
    }
    if (!drt_has_room_for_a_stage(beam)) {
        beam->live_count = 1;
    }
    int32_t position = most_disputed(beam);
    if (position >= 0) {
        drt_start_stage(beam, position);
    } else {
        end_cluster(beam);
    }
}

void drt_beam_start(drt_beam *beam, drt_window_view *window, uint32_t side, drt_breadth breadth,
                    drt_explanation *explanation) {
    DRT_ASSERT(breadth.states >= 1 && breadth.states <= drt_min(DRT_MAX_BEAM, beam->lattice.node_capacity));
    drt_clear_explanation(explanation);
    beam->lattice.likely_count = 0;
    beam->window = window;
    beam->side = side;
    beam->breadth = breadth;
    beam->explanation = explanation;
    beam->next_lit = 0;
    beam->steepest_rise = 0;
    beam->spare_branchings = RESERVE + RESERVE_FOR_EACH_LIT * window->lit_count[side];
    enter(beam, window->lit_count[side] ? DRT_BEAM_PRICING : DRT_BEAM_BETWEEN_CLUSTERS);
}

void drt_beam_cut_reserve(drt_beam *beam, uint32_t branchings) {
    beam->spare_branchings = drt_min(beam->spare_branchings, branchings);
}

bool drt_beam_run(drt_beam *beam, drt_steps *steps) {
    while (*steps > 0) {
        switch (beam->phase) {
        case DRT_BEAM_PRICING:
            if (drt_run_pricing(beam->prices, beam->window, beam->side, &beam->progress, steps)) {
                enter(beam, DRT_BEAM_BETWEEN_CLUSTERS);
            }
            break;
        case DRT_BEAM_BETWEEN_CLUSTERS:
            if (!start_cluster(beam)) {
                return true;
            }
            break;
        case DRT_BEAM_IN_STAGE:
            if (drt_run_stage(beam, steps)) {
                *steps -= 1 + beam->next_count / STATES_IN_A_STEP;
                go_on_after_stage(beam);
            }
            break;
        case DRT_BEAM_LISTING_LIKELY:
            if (drt_lattice_run_listing(&beam->lattice, beam->window, beam->live[0], &beam->progress,
                                        steps)) {
                enter(beam, DRT_BEAM_BETWEEN_CLUSTERS);
            }
            break;
        }
    }
    return false;
}

bool drt_beam_run_passing_on(drt_beam *beam, drt_steps *steps) {
    return drt_lattice_run_passing_on(&beam->lattice, beam->window, &beam->progress, steps);
}
