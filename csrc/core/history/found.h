/* The faults that a review has found so far, and the detectors that they leave unexplained. */
#ifndef DRT_FOUND_H
#define DRT_FOUND_H

#include "history/review.h"

/* Handling so many found faults counts as one step. */
#define DRT_FAULTS_IN_A_STEP 4

static inline drt_side_window *drt_own_window(drt_review *review) {
    return &review->windows[review->side];
}

/* One layer of one of the cover's sets. */
static inline uint64_t *drt_layer_of_set(const drt_review *review, uint64_t *set, uint32_t layer) {
    return set + (layer + 1) * review->windows[0].words;
}

/* Lists a fault, without changing what is unexplained. Returns false if there is no room for it. */
static inline bool drt_list_found(drt_review *review, drt_placed placed) {
    drt_explanation *found = &review->found;
    if (found->count == drt_own_window(review)->model->graph.most_searched_faults) {
        return false;
    }
    found->faults[found->count++] = placed;
    return true;
}

/* Flips the fault's detectors among the unexplained ones. */
void drt_toggle_unexplained(drt_review *review, drt_placed placed);

/* Makes whatever is unexplained the window's lit detectors, for a search. */
void drt_light_unexplained(drt_review *review);

/* Adds the faults in `searched` to those found. */
void drt_take_in_searched(drt_review *review);

/* Removes the found faults of some layers, whose detectors are then unexplained again. They go into
 * `searched`, as the answer for a search to beat. */
void drt_take_back_found(drt_review *review, drt_layer_range layers);

#endif
