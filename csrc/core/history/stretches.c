#include "history/stretches.h"

#include "search/looks.h"

/* These were tuned together with those of review.c. */

/* A rival that spans more layers than this needs faults to cross them. Each further layer takes so many
 * sixteenths of the usual cost off a stretch's weight. */
#define FREE_LAYERS 2
#define COST_OF_A_LAYER 8
#define LONGEST_STRETCH 6

/* In a large code, faults that are close in time seldom lie along one logical error. So for each fault of
 * distance beyond the first number, a stretch must weigh so many sixteenths more. Likewise for a layer. */
#define HEAVIER_FROM_DISTANCE 5
#define HEAVIER_WITH_DISTANCE 2
#define LAYER_FROM_DISTANCE 7
#define LAYER_WITH_DISTANCE 4

/* In sixteenths: the first of the usual cost, and the second of any regret beyond the first. */
#define HARMLESS_REGRET 4
#define SHARE_OF_REGRET 32

/* A wrong syndrome bit leaves no error behind. A rival must explain it too, but is no shorter for it. */
static int32_t weight_of(const drt_side_window *window, drt_placed placed) {
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    int32_t cost = drt_view_usual_cost_of(&window->view, placed);
    return bits_equal(fault->now, fault->next) ? cost / 2 : cost;
}

static void weigh_layers(const drt_side_window *window, const drt_explanation *explanation,
                         int32_t *weights) {
    const drt_window_view *view = &window->view;
    drt_fill(weights, 0, window->layer_count * sizeof *weights);
    for (uint32_t i = 0; i < explanation->count; i++) {
        weights[drt_layer_of(window, explanation->faults[i])] += weight_of(window, explanation->faults[i]);
    }
    /* Evidence makes a rival cheaper. */
    for (const drt_clue *clue = view->clues; clue < view->clues + view->clue_count; clue++) {
        weights[drt_layer_of(window, clue->placed)] +=
            drt_most(view->graph->outline.usual_cost - clue->cost, 0) / 2;
    }
}

drt_weighing drt_weigh_stretches(const drt_side_window *window, const drt_explanation *explanation,
                                 uint32_t ripe_layers, uint32_t forced_layers) {
    const drt_graph *graph = window->view.graph;
    int32_t weights[DRT_HELD_LAYERS], heaviest_from[DRT_HELD_LAYERS];
    uint32_t heavy_end[DRT_HELD_LAYERS], count = window->layer_count;
    int32_t usual = graph->outline.usual_cost;
    int32_t logical = graph->outline.logical_cost[window->side];
    int32_t heavy = drt_heavy_cost(graph, window->side) +
                    drt_most(logical - HEAVIER_FROM_DISTANCE * usual, 0) * HEAVIER_WITH_DISTANCE / 16;
    int32_t cost_of_a_layer =
        (usual * COST_OF_A_LAYER + drt_most(logical - LAYER_FROM_DISTANCE * usual, 0) * LAYER_WITH_DISTANCE) /
        16;
    /* A quick search that did badly may have strung faults across the code, where a few would do. */
    heavy -= drt_most(explanation->regret - usual * HARMLESS_REGRET / 16, 0) * SHARE_OF_REGRET / 16;
    weigh_layers(window, explanation, weights);

    /* From the newest back, so that a stretch which must wait holds back those that overlap it. */
    drt_weighing result = {.ripe_layers = ripe_layers};
    for (uint32_t first = count; first--;) {
        heaviest_from[first] = 0;
        heavy_end[first] = 0;
        int32_t weight = 0;
        for (uint32_t last = first; weights[first] && last < drt_min(first + LONGEST_STRETCH, count);
             last++) {
            weight += weights[last] - (last - first < FREE_LAYERS ? 0 : cost_of_a_layer);
            heaviest_from[first] = drt_most(heaviest_from[first], weight);
            heavy_end[first] = weights[last] && weight >= heavy ? last + 1 : heavy_end[first];
        }
        result.heaviest_of_all = drt_most(result.heaviest_of_all, heaviest_from[first]);
        if (heavy_end[first]) {
            result.all_heavy = (drt_layer_range){first, drt_max(result.all_heavy.end, heavy_end[first])};
        }
        if (heavy_end[first] > result.ripe_layers) {
            result.ripe_layers = drt_max(drt_min(result.ripe_layers, first), forced_layers);
        }
    }
    for (uint32_t first = 0; first < drt_min(result.ripe_layers, count); first++) {
        result.heaviest = drt_most(result.heaviest, heaviest_from[first]);
        if (heavy_end[first]) {
            result.doubtful.first = result.doubtful.end ? result.doubtful.first : first;
            result.doubtful.end = drt_max(result.doubtful.end, heavy_end[first]);
        }
    }
    return result;
}
