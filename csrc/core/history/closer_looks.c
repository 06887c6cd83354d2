#include "history/closer_looks.h"

#include "history/found.h"

/* Margins, gaps and suspicions are in sixteenths of the usual cost. All were tuned on colour codes of
 * distance 3 to 9, for the fewest errors in a given time. */

#define MOST_LOOKS 4
#define MOST_LOOKS_UP_TO_DISTANCE_5 3 /* A fourth saves no errors there. */

static const struct {
    drt_look how;
    int32_t enough_gap, harmless_suspicion; /* With both, a confirmed answer stands. */
} LOOKS[MOST_LOOKS] = {
    {{.other_margin = 12, .own_margin = 16, .states = 64}, .enough_gap = 64, .harmless_suspicion = 10},
    {{.other_margin = 22, .own_margin = 28, .states = 128}, .enough_gap = 16, .harmless_suspicion = 13},
    {{.other_margin = 28, .own_margin = 34, .states = 128}, .enough_gap = 12, .harmless_suspicion = 20},
    {{.other_margin = 32, .own_margin = 38, .states = 256}, .enough_gap = 12, .harmless_suspicion = 28},
};

/* From distance 9 on, errors are rare and time is short. So this much more suspicion is harmless. */
#define LARGE_CODE_T 4
#define HARMLESS_IN_A_LARGE_CODE 10

/* A beam that runs out of nodes shrinks to one state, which is worse than to have had fewer all along. */
#define NODES_FOR_A_STATE 64
#define FEWEST_STATES 16

static const drt_graph_outline *outline_of(drt_review *review) {
    return &drt_own_window(review)->view.graph->outline;
}

static drt_look next_look(drt_review *review) {
    drt_look how = LOOKS[review->looks_taken].how;
    how.states = drt_min(how.states, drt_max(review->nodes / NODES_FOR_A_STATE, FEWEST_STATES));
    if (!drt_has_partners(drt_own_window(review)->model)) {
        how.other_margin = 0;
    }
    return how;
}

/* Looks that run out of work are no reason to lose the quick answer. But nothing has then ruled out a rival
 * to it, so that one's odds cost only what the heaviest stretch lacks to be half of a logical error. */
static void doubt_quick_answer(drt_review *review) {
    drt_explanation *quick = &review->searched;
    quick->gap = drt_most(outline_of(review)->logical_cost[review->side] - 2 * review->heaviest_doubtful, 0);
    quick->rival_ppb = drt_chance_ppb(quick->gap);
}

void drt_start_closer_looks(drt_review *review) {
    drt_side_window *window = drt_own_window(review);
    if (!review->searched.incomplete) {
        doubt_quick_answer(review);
    }
    drt_light_unexplained(review);
    drt_show_other_side(window, review->history, review->doubtful.first, review->doubtful.end - 1);
    drt_start_first_look(&review->looks, &window->view, review->side, &review->searched, next_look(review));
}

/* A look's regrets are the best sign that it has missed a rival. The first look is too narrow to meet most
 * rivals of a heavy stretch, so there the weight and the quick search count too. The shares are from a
 * logistic fit to the answers that broader looks changed. The weight's is doubled, so that close calls are
 * found even where the answer is right. */
static int32_t suspicion_of_look(drt_review *review, uint32_t look) {
    int32_t regrets = review->searched.regret + review->looks.other_regret / 2;
    if (look > 0) {
        return regrets;
    }
    int32_t beyond_half = review->heaviest_doubtful - outline_of(review)->logical_cost[review->side] / 2;
    int32_t quick_regret = review->found.regret;
    return regrets + beyond_half / 4 + quick_regret / 8;
}

static int32_t harmless_suspicion(drt_review *review, uint32_t look) {
    int32_t more = review->guard->t >= LARGE_CODE_T ? HARMLESS_IN_A_LARGE_CODE : 0;
    return outline_of(review)->usual_cost * (LOOKS[look].harmless_suspicion + more) / 16;
}

bool drt_run_closer_looks(drt_review *review, drt_steps *steps) {
    if (!drt_run_look(&review->looks, steps)) {
        return false;
    }
    uint32_t look = review->looks_taken++;
    review->suspicion_left = drt_most(suspicion_of_look(review, look) - harmless_suspicion(review, look), 0);
    bool stands = review->looks.has_confirmed && !review->suspicion_left &&
                  review->searched.gap >= outline_of(review)->usual_cost * LOOKS[look].enough_gap / 16;
    uint32_t most_looks = review->guard->t <= 2 ? MOST_LOOKS_UP_TO_DISTANCE_5 : MOST_LOOKS;
    if (stands || review->looks_taken == most_looks || drt_beam_is_spent(review->looks.beam)) {
        return true;
    }
    drt_start_further_look(&review->looks, next_look(review));
    return false;
}
