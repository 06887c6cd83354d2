#include "search/looks.h"

/* Every cost in this file is in sixteenths of the graph's usual cost, which is about one fault's. All were
 * tuned together for the fewest errors in the least time, on colour, surface and bicycle codes. */

static const struct {
    drt_look how;
    int32_t enough_gap, enough_headroom; /* With both, a confirmed answer stands. */
} LOOKS[DRT_LOOKS] = {
    {{.other_margin = 16, .own_margin = 24, .states = 32}, .enough_gap = 20, .enough_headroom = 16},
    {{.other_margin = 24, .own_margin = 30, .states = 64}, .enough_gap = 8, .enough_headroom = 12},
    {{.other_margin = 28, .own_margin = 34, .states = 128}, .enough_gap = 16, .enough_headroom = 12},
    {{.other_margin = 34, .own_margin = 40, .states = 256}, .enough_gap = 16, .enough_headroom = 12},
    {{.other_margin = 40, .own_margin = 46, .states = DRT_MAX_BEAM}, .enough_gap = 0, .enough_headroom = 0},
};

#define QUICK_MARGIN 6
#define QUICK_STATES 4
#define WORRYING_REGRET 4
#define HEAVY_BELOW_HALF 9 /* A group is heavy from this far below half the cost of a logical error. */

static int32_t scaled(const drt_graph *graph, int32_t sixteenths) {
    return graph->outline.usual_cost * sixteenths / 16;
}

drt_breadth drt_quick_breadth(const drt_graph *graph) {
    return (drt_breadth){scaled(graph, QUICK_MARGIN), QUICK_STATES, false};
}

int32_t drt_worrying_regret(const drt_graph *graph) {
    return scaled(graph, WORRYING_REGRET);
}

int32_t drt_heavy_cost(const drt_graph *graph, uint32_t side) {
    return graph->outline.logical_cost[side] / 2 - scaled(graph, HEAVY_BELOW_HALF);
}

static void start_search(drt_looks *looks, drt_look_phase phase) {
    bool is_own = phase == DRT_LOOK_AT_OWN_SIDE;
    drt_window_view *window = is_own ? looks->window : looks->window->other_side;
    int32_t margin = scaled(looks->window->graph, is_own ? looks->how.own_margin : looks->how.other_margin);
    drt_breadth breadth = {margin, looks->how.states, true};
    drt_beam_start(looks->beam, window, is_own ? looks->side : !looks->side, breadth, &looks->trial);
    looks->phase = phase;
}

static void take_trial_if_complete(drt_looks *looks) {
    if (looks->trial.incomplete) {
        return;
    }
    drt_explanation before = *looks->answer;
    *looks->answer = looks->trial;
    looks->trial = before;
    looks->has_confirmed = !before.incomplete && before.class_key == looks->answer->class_key;
}

static void start_look(drt_looks *looks, drt_look how, bool is_first) {
    looks->how = how;
    looks->other_regret = 0;
    looks->has_confirmed = false;
    if (!how.other_margin) {
        start_search(looks, DRT_LOOK_AT_OWN_SIDE);
    } else if (is_first) {
        start_search(looks, DRT_LOOK_AT_OTHER_SIDE);
    } else {
        looks->phase = DRT_LOOK_TELLING_OTHER_SIDE;
    }
}

void drt_start_first_look(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                          drt_look how) {
    looks->window = window;
    looks->side = side;
    looks->answer = answer;
    start_look(looks, how, true);
}

void drt_start_further_look(drt_looks *looks, drt_look how) {
    start_look(looks, how, false);
}

bool drt_run_look(drt_looks *looks, drt_steps *steps) {
    while (*steps > 0) {
        bool is_searching = looks->phase == DRT_LOOK_AT_OTHER_SIDE || looks->phase == DRT_LOOK_AT_OWN_SIDE;
        if (!(is_searching ? drt_beam_run(looks->beam, steps)
                           : drt_beam_run_passing_on(looks->beam, steps))) {
            break;
        }
        switch (looks->phase) {
        case DRT_LOOK_TELLING_OTHER_SIDE:
            start_search(looks, DRT_LOOK_AT_OTHER_SIDE);
            break;
        case DRT_LOOK_AT_OTHER_SIDE:
            if (drt_beam_is_spent(looks->beam)) {
                return true;
            }
            looks->other_regret = looks->trial.regret;
            looks->phase = DRT_LOOK_TELLING_OWN_SIDE;
            break;
        case DRT_LOOK_TELLING_OWN_SIDE:
            start_search(looks, DRT_LOOK_AT_OWN_SIDE);
            break;
        case DRT_LOOK_AT_OWN_SIDE:
            take_trial_if_complete(looks);
            return true;
        }
    }
    return false;
}

void drt_take_looks(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                    uint32_t first, uint32_t end) {
    DRT_ASSERT(first < end && end <= DRT_LOOKS);
    drt_start_first_look(looks, window, side, answer, LOOKS[first].how);
    for (uint32_t look = first;; look++) {
        drt_steps steps = DRT_ENDLESS_STEPS;
        drt_run_look(looks, &steps);
        bool stands = looks->has_confirmed && answer->gap >= scaled(window->graph, LOOKS[look].enough_gap) &&
                      answer->headroom >= scaled(window->graph, LOOKS[look].enough_headroom);
        if (stands || look + 1 == end || drt_beam_is_spent(looks->beam)) {
            return;
        }
        drt_start_further_look(looks, LOOKS[look + 1].how);
    }
}
