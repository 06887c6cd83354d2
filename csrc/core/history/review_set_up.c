/* Builds what all reviews read, and shares out their scratch space. */
#include "history/review.h"

/* Searches try earlier faults first, so they end soonest if the likeliest come first. */
static void list_for_guard(drt_fault_index *index, const drt_layer_model *model) {
    for (int32_t cost = 0, next_cost; cost <= DRT_MOST_FAULT_COST; cost = next_cost) {
        next_cost = DRT_MOST_FAULT_COST + 1;
        for (uint32_t fault = 0; fault < model->fault_count; fault++) {
            int32_t own_cost = drt_plain_cost(model, fault);
            if (own_cost == cost) {
                drt_fault_index_add(index, (uint16_t)fault);
            } else if (own_cost > cost) {
                next_cost = drt_least(next_cost, own_cost);
            }
        }
    }
}

/* The search's scratch. More nodes find hardly fewer errors. A low limit lets firmware do with few. With
 * under two for each step, closer looks run out of them: a quarter as many tripled the errors at distance 7.
 */
static uint32_t nodes_for(const drt_guard *guard) {
    uint32_t most = guard->t <= 1 ? 512 : guard->t == 2 ? 4096 : 16384, nodes = 256;
    while (nodes < most && nodes / 2 < guard->step_limit) {
        nodes *= 2;
    }
    return nodes;
}

static void take_explanation(drt_explanation *explanation, const drt_graph *graph, drt_arena *arena) {
    explanation->faults = drt_arena_take(arena, graph->most_searched_faults * sizeof *explanation->faults);
}

void drt_review_init(drt_review *review, drt_guard *guard, const drt_settings *settings, drt_arena *arena) {
    const drt_image *image = guard->image;
    *review = (drt_review){.guard = guard, .nodes = nodes_for(guard)};
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_layer_model_init(&review->models[side], image, side, settings, arena);
        if (arena->start) {
            list_for_guard(&guard->sides[side].index, &review->models[side]);
        }
        drt_cover_lists_init(&review->cover_lists[side], &review->models[side], &guard->sides[side].index,
                             arena);
    }
    drt_side_windows_take(review->windows, review->models, image, arena);

    /* The rest serves both sides. */
    const drt_graph *first = &review->models[0].graph, *second = &review->models[1].graph;
    drt_graph largest = first->outline.window > second->outline.window ? *first : *second;
    largest.most_faults_in_a_row = drt_max(first->most_faults_in_a_row, second->most_faults_in_a_row);
    largest.most_searched_faults = drt_max(first->most_searched_faults, second->most_searched_faults);
    review->looks.beam = drt_beam_take(&largest, review->nodes, arena);
    drt_rival_counter_take(&review->rival_counter, &largest, review->nodes, arena);
    take_explanation(&review->looks.trial, &largest, arena);
    take_explanation(&review->found, &largest, arena);
    take_explanation(&review->searched, &largest, arena);
    size_t set_bytes = (DRT_HELD_LAYERS + 2) * drt_layer_words(image) * sizeof(uint64_t);
    review->sets.unseen = drt_arena_take(arena, set_bytes);
    review->sets.uncovered = drt_arena_take(arena, set_bytes);
    review->sets.scratch = drt_arena_take_zeroed(arena, set_bytes);
}
