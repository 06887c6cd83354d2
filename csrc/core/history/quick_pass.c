#include "history/quick_pass.h"

#include "history/found.h"

/* The lookup and the quick search are greedy. Say that one fault lights a and b, and two others light c and d
 * between them. If a single fault would light b, c and d, they take that, and leave a alone. Only a long
 * chain of faults can then explain a, and finding one takes milliseconds. So the search gives up early, and
 * is tried again, more broadly and starting at a, without the faults that were found near it.
 *
 * These were tuned at distance 9 and p = 1e-3, for the least work in all. */
#define MISLEADING_REGRET                                                                                    \
    16                  /* A first try with so much is tried again too. In sixteenths of the usual cost. */
#define RETRY_MARGIN 14 /* In sixteenths of the usual cost. */
#define RETRY_STATES 16
#define LAYERS_TAKEN_BACK_BEFORE 3
#define LAYERS_TAKEN_BACK_AFTER 2

/* In branchings, by the retries so far. */
static const uint32_t RESERVES[DRT_MOST_RETRIES + 1] = {2, 16, 128, UINT32_MAX};

static void start_try(drt_review *review) {
    const drt_graph *graph = &drt_own_window(review)->model->graph;
    drt_breadth broader = {graph->outline.usual_cost * RETRY_MARGIN / 16, RETRY_STATES, false};
    drt_light_unexplained(review);
    drt_beam_start(review->looks.beam, &drt_own_window(review)->view, review->side,
                   review->retries ? broader : drt_quick_breadth(graph), &review->searched);
    drt_beam_cut_reserve(review->looks.beam, RESERVES[review->retries]);
}

bool drt_run_look_up(drt_review *review, drt_steps *steps) {
    drt_side_window *window = drt_own_window(review);
    while (review->next_layer < window->layer_count && *steps > 0) {
        if (drt_layer_is_dark(window->words, review->sets.unseen, review->next_layer + 1)) {
            review->next_layer++;
            continue;
        }
        drt_cover cover =
            drt_cover_next_patch(&review->cover_lists[review->side], &review->sets, review->next_layer);
        for (uint32_t i = 0; i < cover.count; i++) {
            drt_placed placed = drt_place_in_layer(window, cover.faults[i], cover.layers[i]);
            if (!drt_list_found(review, placed)) {
                drt_toggle_unexplained(review, placed);
            }
        }
        *steps -= drt_max(cover.count, 1);
    }
    if (review->next_layer < window->layer_count) {
        return false;
    }
    start_try(review);
    return true;
}

static bool was_misled(drt_review *review) {
    int32_t usual_cost = drt_own_window(review)->model->graph.outline.usual_cost;
    return review->searched.incomplete ||
           (review->retries == 0 && review->searched.regret >= usual_cost * MISLEADING_REGRET / 16);
}

static void try_again(drt_review *review) {
    int32_t hardest = review->searched.hardest;
    uint32_t layer = (uint32_t)hardest / drt_own_window(review)->model->key_bits;
    drt_take_back_found(review, (drt_layer_range){layer - drt_min(layer, LAYERS_TAKEN_BACK_BEFORE),
                                                  layer + 1 + LAYERS_TAKEN_BACK_AFTER});
    review->hardest[review->retries++] = hardest;
    start_try(review);
}

bool drt_run_quick_search(drt_review *review, drt_steps *steps) {
    if (!drt_beam_run(review->looks.beam, steps)) {
        return false;
    }
    *steps -= 1 + review->found.count / DRT_FAULTS_IN_A_STEP;
    if (review->retries < DRT_MOST_RETRIES && was_misled(review) && !drt_beam_is_spent(review->looks.beam)) {
        try_again(review);
        return false;
    }
    drt_take_in_searched(review);
    return true;
}
