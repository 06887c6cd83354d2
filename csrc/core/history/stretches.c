#include "history/stretches.h"

#include "search/looks.h"

/* These were tuned together with those of review.c. */

/* A rival that spans more layers than this needs faults to cross them. Each further layer takes so many
 * sixteenths of the usual cost off a stretch's weight. */
#define FREE_LAYERS 2
#define COST_OF_A_LAYER 8
#define LONGEST_STRETCH 6

/* In a large code, faults that are close in time seldom lie along one logical error. So for each fault of
 * distance beyond the first number, a stretch must weigh so many sixteenths more. */
#define HEAVIER_FROM_DISTANCE 5
#define HEAVIER_WITH_DISTANCE 2

/* Beyond this distance, each fault adds so many sixteenths again: to that weight, and to a layer's cost. */
#define LARGE_FROM_DISTANCE 7
#define HEAVIER_WHEN_LARGE 3
#define LAYER_WHEN_LARGE 4

/* In sixteenths: the first of the usual cost, and the second of any regret beyond the first. */
#define HARMLESS_REGRET 4
#define SHARE_OF_REGRET 32

/* A wrong syndrome bit leaves no error behind. A rival must explain it too, but is no shorter for it. So it
 * weighs half. */
static int32_t weight_of(const drt_side_window *window, drt_placed placed) {
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    int32_t cost = drt_view_usual_cost_of(&window->view, placed);
    return cost >> bits_equal(fault->now, fault->next);
}

static void weigh_layers(const drt_side_window *window, const drt_explanation *explanation,
                         int32_t *weights) {
    const drt_window_view *view = &window->view;
    for (uint32_t i = 0; i < explanation->count; i++) {
        weights[drt_layer_of(window, explanation->faults[i])] += weight_of(window, explanation->faults[i]);
    }
    /* Evidence makes a rival cheaper. */
    for (const drt_clue *clue = view->clues; clue < view->clues + view->clue_count; clue++) {
        weights[drt_layer_of(window, clue->placed)] +=
            drt_most(view->graph->outline.usual_cost - clue->cost, 0) / 2;
    }
}

/* Of the stretches that start in one layer. */
typedef struct {
    int32_t heaviest;
    uint32_t heavy_end; /* Past the last layer of the longest heavy one, or 0. */
} stretch_start;

static stretch_start weigh_from(const int32_t *weights, uint32_t first, int32_t cost_of_a_layer,
                                int32_t heavy) {
    stretch_start start = {0, 0};
    int32_t weight = 0;
#pragma GCC unroll 8
    for (uint32_t later = 0; later < LONGEST_STRETCH; later++) {
        weight += weights[first + later] - (later < FREE_LAYERS ? 0 : cost_of_a_layer);
        start.heaviest = drt_most(start.heaviest, weight);
        if (weight >= heavy && weights[first + later]) {
            start.heavy_end = first + later + 1;
        }
    }
    return start;
}

drt_weighing drt_weigh_stretches(const drt_side_window *window, const drt_explanation *explanation,
                                 uint32_t ripe_layers, uint32_t forced_layers) {
    const drt_graph *graph = window->view.graph;
    int32_t weights[DRT_HELD_LAYERS + LONGEST_STRETCH]; /* Those after the window's last layer are 0. */
    uint32_t count = window->layer_count;
    int32_t usual = graph->outline.usual_cost;
    int32_t logical = graph->outline.logical_cost[window->side];
    int32_t beyond_large = drt_most(logical - LARGE_FROM_DISTANCE * usual, 0);
    int32_t heavy = drt_heavy_cost(graph, window->side) +
                    drt_most(logical - HEAVIER_FROM_DISTANCE * usual, 0) * HEAVIER_WITH_DISTANCE / 16 +
                    beyond_large * HEAVIER_WHEN_LARGE / 16;
    int32_t cost_of_a_layer = (usual * COST_OF_A_LAYER + beyond_large * LAYER_WHEN_LARGE) / 16;
    /* A quick search that did badly may have strung faults across the code, where a few would do. */
    heavy -= drt_most(explanation->regret - usual * HARMLESS_REGRET / 16, 0) * SHARE_OF_REGRET / 16;
    drt_clear(weights, sizeof weights);
    weigh_layers(window, explanation, weights);

    uint32_t starts[DRT_HELD_LAYERS], start_count = 0;
    for (uint32_t layer = 0; layer < count; layer++) {
        starts[start_count] = layer;
        start_count += weights[layer] != 0;
    }

    /* From the newest back, so that a stretch which must wait holds back those that overlap it. */
    drt_weighing result = {.ripe_layers = ripe_layers};
    stretch_start known[DRT_HELD_LAYERS];
    for (uint32_t i = start_count; i--;) {
        uint32_t first = starts[i];
        stretch_start start = known[i] = weigh_from(weights, first, cost_of_a_layer, heavy);
        result.heaviest_of_all = drt_most(result.heaviest_of_all, start.heaviest);
        if (start.heavy_end) {
            result.all_heavy = (drt_layer_range){first, drt_max(result.all_heavy.end, start.heavy_end)};
        }
        if (start.heavy_end > result.ripe_layers) {
            result.ripe_layers = drt_max(drt_min(result.ripe_layers, first), forced_layers);
        }
    }
    for (uint32_t i = 0; i < start_count && starts[i] < result.ripe_layers; i++) {
        result.heaviest = drt_most(result.heaviest, known[i].heaviest);
        if (known[i].heavy_end) {
            result.doubtful.first = result.doubtful.end ? result.doubtful.first : starts[i];
            result.doubtful.end = drt_max(result.doubtful.end, known[i].heavy_end);
        }
    }
    return result;
}
