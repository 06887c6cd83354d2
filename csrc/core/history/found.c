#include "history/found.h"

void drt_toggle_unexplained(drt_review *review, drt_placed placed) {
    const drt_side_window *window = drt_own_window(review);
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    uint64_t *own = drt_layer_of_set(review, review->sets.uncovered, drt_layer_of(window, placed)),
             *next = own + window->words;
    for (uint32_t word = 0; word < window->words; word++) {
        own[word] ^= fault->now.word[word];
        next[word] ^= fault->next.word[word];
    }
}

void drt_light_unexplained(drt_review *review) {
    drt_side_window *window = drt_own_window(review);
    window->view.lit_count[review->side] = 0;
    for (uint32_t layer = 0; layer < window->layer_count; layer++) {
        drt_side_window_light(window, layer, drt_layer_of_set(review, review->sets.uncovered, layer));
    }
    for (uint32_t retry = 0; retry < review->retries; retry++) {
        drt_view_put_first(&window->view, review->side, review->hardest[retry]);
    }
}

void drt_take_in_searched(drt_review *review) {
    const drt_explanation *searched = &review->searched;
    review->found.incomplete = searched->incomplete;
    review->found.regret = searched->regret;
    for (uint32_t i = 0; i < searched->count; i++) {
        if (drt_list_found(review, searched->faults[i])) {
            drt_toggle_unexplained(review, searched->faults[i]);
        } else {
            review->found.incomplete = true;
        }
    }
}

void drt_take_back_found(drt_review *review, drt_layer_range layers) {
    drt_explanation *found = &review->found;
    drt_explanation *taken_back = &review->searched;
    drt_clear_explanation(taken_back);
    taken_back->incomplete = found->incomplete;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < found->count; i++) {
        uint32_t layer = drt_layer_of(drt_own_window(review), found->faults[i]);
        if (layer >= layers.first && layer < layers.end) {
            drt_toggle_unexplained(review, found->faults[i]);
            taken_back->faults[taken_back->count++] = found->faults[i];
            taken_back->class_key ^= drt_view_class_key(&drt_own_window(review)->view, found->faults[i]);
        } else {
            found->faults[kept++] = found->faults[i];
        }
    }
    found->count = kept;
}
