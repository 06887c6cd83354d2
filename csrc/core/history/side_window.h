/* Some layers of one side of a block, as a window for the search. */
#ifndef DRT_SIDE_WINDOW_H
#define DRT_SIDE_WINDOW_H

#include "history/state.h"
#include "search/window_view.h"

typedef struct {
    drt_window_view view; /* It comes first, and so stands for the whole. */
    const drt_layer_model *model;
    uint32_t side, words;
    uint32_t layers_in_2_to_the_24; /* Positions, rounded up. */
    const drt_side_record *record;
    uint32_t first_layer, layer_count;
    uint8_t
        kinds[DRT_HELD_LAYERS]; /* Those whose rows the view has. Most never change, and are not set again. */
    drt_clue clues[DRT_MAX_CLUES];
    bool is_freed[DRT_MAX_CLUES];
} drt_side_window;

/* Both must stay in place. An image with one side has only the first. */
void drt_side_windows_take(drt_side_window windows[2], const drt_layer_model models[2],
                           const drt_image *image, drt_arena *arena);

/* Shows some held layers, with their clues and with nothing lit. With `starts_open`, nothing is known of the
 * first one's syndrome bits. */
void drt_side_window_show(drt_side_window *window, const drt_side_record *record, uint32_t first_layer,
                          uint32_t layer_count, bool starts_open);

/* Adds a layer's watched detectors to the lit ones. Layers must come in ascending order. */
void drt_side_window_light(drt_side_window *window, uint32_t layer_in_window, const uint64_t *lit);

/* Shows and lights the layers of the other side that can say something of these layers of the window. */
void drt_show_other_side(drt_side_window *window, drt_history *history, uint32_t first, uint32_t last);

/* The layers in the window up to the first one whose partners the other side has not measured yet. */
uint32_t drt_layers_with_partners_seen(const drt_side_window *window, const drt_side_record *other);

static inline uint32_t drt_layer_of(const drt_side_window *window, drt_placed placed) {
    /* A division by the bits of a layer, which took a twentieth of all the time. It is exact for every
     * position. */
    return (uint32_t)placed.position * window->layers_in_2_to_the_24 >> 24;
}

static inline drt_placed drt_place_in_layer(const drt_side_window *window, uint32_t fault, int32_t layer) {
    return (drt_placed){fault, layer * (int32_t)window->model->key_bits + window->model->first_bits[fault]};
}

#endif
