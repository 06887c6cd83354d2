#include "search/looks.h"

/* Every cost in this file is in sixteenths of the graph's usual cost, which is about one fault's. All were
 * tuned together for the fewest errors in the least time, on colour, surface and bicycle codes. */

/* One closer look. */
typedef struct {
    int32_t other_margin, own_margin; /* For the other side's search, and then the side's own. */
    uint32_t states;
    int32_t enough_gap, enough_headroom; /* With both, an unchanged answer stands. */
} look;

static const look LOOKS[DRT_LOOKS] = {
    {.other_margin = 16, .own_margin = 24, .states = 32, .enough_gap = 20, .enough_headroom = 16},
    {.other_margin = 24, .own_margin = 30, .states = 64, .enough_gap = 8, .enough_headroom = 12},
    {.other_margin = 28, .own_margin = 34, .states = 128, .enough_gap = 16, .enough_headroom = 12},
    {.other_margin = 34, .own_margin = 40, .states = 256, .enough_gap = 16, .enough_headroom = 12},
    {.other_margin = 40, .own_margin = 46, .states = DRT_MAX_BEAM},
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
    const look *how = &LOOKS[looks->next];
    bool is_own = phase == DRT_LOOK_AT_OWN_SIDE;
    drt_window_view *window = is_own ? looks->window : looks->window->other_side;
    drt_breadth breadth = {scaled(looks->window->graph, is_own ? how->own_margin : how->other_margin),
                           how->states, true};
    drt_beam_start(looks->beam, window, is_own ? looks->side : !looks->side, breadth, &looks->trial);
    looks->phase = phase;
}

/* Takes the trial for the answer, if it is complete. Returns whether the answer now stands. */
static bool judge_trial(drt_looks *looks) {
    if (looks->trial.incomplete) {
        return false;
    }
    const drt_graph *graph = looks->window->graph;
    const look *how = &LOOKS[looks->next];
    drt_explanation before = *looks->answer, now = looks->trial;
    *looks->answer = now;
    looks->trial = before;
    return !before.incomplete && before.class_key == now.class_key &&
           now.gap >= scaled(graph, how->enough_gap) && now.headroom >= scaled(graph, how->enough_headroom);
}

void drt_looks_start(drt_looks *looks, drt_window_view *window, uint32_t side, drt_explanation *answer,
                     uint32_t first, uint32_t end) {
    DRT_ASSERT(first < end && end <= DRT_LOOKS);
    looks->window = window;
    looks->side = side;
    looks->answer = answer;
    looks->next = first;
    looks->end = end;
    start_search(looks, DRT_LOOK_AT_OTHER_SIDE);
}

bool drt_looks_run(drt_looks *looks, drt_steps *steps) {
    while (*steps > 0) {
        bool is_searching = looks->phase == DRT_LOOK_AT_OTHER_SIDE || looks->phase == DRT_LOOK_AT_OWN_SIDE;
        if (!(is_searching ? drt_beam_run(looks->beam, steps)
                           : drt_beam_run_passing_on(looks->beam, steps))) {
            break;
        }
        switch (looks->phase) {
        case DRT_LOOK_AT_OTHER_SIDE:
            if (drt_beam_is_spent(looks->beam)) {
                return true;
            }
            looks->phase = DRT_LOOK_TELLING_OWN_SIDE;
            break;
        case DRT_LOOK_TELLING_OWN_SIDE:
            start_search(looks, DRT_LOOK_AT_OWN_SIDE);
            break;
        case DRT_LOOK_AT_OWN_SIDE:
            if (judge_trial(looks) || ++looks->next == looks->end || drt_beam_is_spent(looks->beam)) {
                return true;
            }
            looks->phase = DRT_LOOK_TELLING_OTHER_SIDE;
            break;
        case DRT_LOOK_TELLING_OTHER_SIDE:
            start_search(looks, DRT_LOOK_AT_OTHER_SIDE);
            break;
        }
    }
    return false;
}
