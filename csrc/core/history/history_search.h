/* Branch and bound for the cheapest faults that light given detectors in a window of layers. */
#ifndef DRT_HISTORY_SEARCH_H
#define DRT_HISTORY_SEARCH_H

#include "history/history_model.h"

#define DRT_MAX_PLACED 48 /* Faults that can still be revised. */
#define DRT_MAX_DEPTH 16  /* Faults that one search can add. */

/* The detectors are bit sets: [layer][word]. */
typedef struct {
    const uint8_t *kinds; /* The drt_layer_kind of each layer. */
    const uint64_t *unexplained;
    const uint64_t *explained; /* What the placed faults light. No detector is in both sets. */
    const drt_placed_fault *placed;
    uint32_t placed_count;
} drt_window;

typedef enum {
    DRT_SEARCH_FOUND,
    DRT_SEARCH_OPEN,      /* The cheapest faults reach into the layer that is still to come. */
    DRT_SEARCH_NONE,      /* There are none within the bound. */
    DRT_SEARCH_EXHAUSTED, /* The steps ran out. */
} drt_search_outcome;

typedef struct {
    drt_placed_fault added[DRT_MAX_DEPTH]; /* With clusters numbered from 0. */
    uint32_t added_count;
    uint64_t replaced_clusters;
} drt_revision;

typedef struct drt_search drt_search;

/* Scratch space for searches on either side. */
drt_search *drt_search_take(uint32_t key_bits, drt_arena *arena);

/* Finds the cheapest revision of the placed faults that explains one more detector. It may explain others
 * too, and replaces the clusters that it touches. Clusters that it does not touch cost it no work. */
drt_search_outcome drt_search_explain(drt_search *search, const drt_history_model *model,
                                      const drt_window *window, uint32_t layer, uint32_t bit,
                                      uint32_t *steps_left, drt_revision *revision);

#endif
