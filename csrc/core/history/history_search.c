#include "history/history_branching.h"

#define SLACK_REACH 3 /* In layers. */

drt_search *drt_search_take(uint32_t key_bits, drt_arena *arena) {
    size_t detectors = (size_t)DRT_PADDED_LAYERS * 64 * ((key_bits + 63) / 64);
    return drt_arena_take(arena, sizeof(drt_search) + detectors * sizeof(detector_facts));
}

static void start(drt_search *s, const drt_history_model *model, const drt_window *window, uint32_t steps,
                  drt_revision *best) {
    s->model = model;
    s->window = window;
    s->kinds = window->kinds;
    s->best = best;
    s->steps_left = steps;
    s->exhausted = false;
    s->best_cost = NO_SOLUTION;
    s->seed_share = s->nearby_slack = s->lighting_penalty = 0;
}

/* The added faults that are joined to the lowest of `left` by shared detectors. */
static uint32_t cluster_among(const drt_search *s, uint32_t left) {
    const drt_placed_fault *added = s->best->added;
    uint32_t members = left & -left;
    for (uint32_t fresh = members; fresh;) {
        drt_placed_fault member = added[drt_lowest_one(fresh)];
        fresh &= fresh - 1;
        for (uint32_t rest = left & ~members; rest; rest &= rest - 1) {
            fresh |= drt_faults_meet(s->model, member, added[drt_lowest_one(rest)]) ? rest & -rest : 0;
        }
        members |= fresh;
    }
    return members;
}

static void label_clusters(drt_search *s) {
    drt_placed_fault *added = s->best->added;
    uint32_t words = s->model->index.words;
    uint8_t cluster = 0;
    for (uint32_t left = (UINT32_C(1) << s->best->added_count) - 1; left; cluster++) {
        uint64_t members = cluster_among(s, left);
        left ^= (uint32_t)members;
        int32_t slack = 0;
        uint32_t first = DRT_NEWEST_LAYER, last = 0;
        FOR_EACH_ONE (member, &members, 1) {
            drt_toggle_fault(s->model, words, s->active, added[member]);
            slack += added[member].cost * SCALE;
            first = drt_min(first, added[member].layer);
            last = drt_max(last, added[member].layer);
        }
        for (uint32_t at = first * words; at < (last + 2) * words; at++) {
            for (; s->active[at]; s->active[at] &= s->active[at] - 1) {
                slack -= drt_search_facts(s, 64 * at + drt_lowest_one(s->active[at])).share;
            }
        }
        FOR_EACH_ONE (member, &members, 1) {
            added[member].cluster = cluster;
            added[member].slack = (uint8_t)(slack > 0 ? lesser(slack / SCALE, UINT8_MAX) : 0);
        }
    }
}

drt_search_outcome drt_search_explain(drt_search *s, const drt_history_model *model, const drt_window *window,
                                      uint32_t layer, uint32_t bit, uint32_t *steps_left,
                                      drt_revision *revision) {
    int32_t usual_cost = (int32_t)model->usual_cost * SCALE;
    start(s, model, window, *steps_left, revision);
    s->lighting_penalty = usual_cost / 8;
    for (uint32_t at = 0; at < DRT_PADDED_LAYERS * model->index.words; at++) {
        s->others[at] = window->unexplained[at] | window->explained[at];
        s->active[at] = s->known[at] = 0;
    }
    for (const drt_placed_fault *placed = window->placed; placed < window->placed + window->placed_count;
         placed++) {
        if (placed->layer + SLACK_REACH - layer <= 2 * SLACK_REACH &&
            placed->slack * SCALE > s->nearby_slack) {
            s->nearby_slack = lesser(placed->slack * SCALE, usual_cost);
        }
    }
    uint32_t seed = layer * 64 * model->index.words + bit;
    s->others[seed / 64] ^= s->active[seed / 64] = UINT64_C(1) << seed % 64;
    s->seed_share = drt_search_facts(s, seed).share;

    /* Iterative deepening, until a pass has covered all that the best solution leaves worth a look. */
    for (int32_t bound = s->seed_share + usual_cost / 3;;) {
        s->bound = bound;
        drt_search_pass(s);
        int32_t enough = s->best_cost == NO_SOLUTION ? NO_SOLUTION - 1 : bound_after(s, s->best_cost);
        if (s->exhausted || s->least_pruned > enough) {
            break;
        }
        bound = lesser(enough,
                       s->least_pruned > bound + usual_cost / 3 ? s->least_pruned : bound + usual_cost / 3);
    }
    drt_search_outcome outcome = s->best_cost != NO_SOLUTION
                                     ? (s->best_is_open ? DRT_SEARCH_OPEN : DRT_SEARCH_FOUND)
                                 : s->exhausted ? DRT_SEARCH_EXHAUSTED
                                                : DRT_SEARCH_NONE;
    if (outcome == DRT_SEARCH_FOUND) {
        s->active[seed / 64] = 0;
        label_clusters(s);
    }
    *steps_left = s->steps_left;
    return outcome;
}
