#include "history/side_window.h"

#define NO_KIND UINT8_MAX

static drt_side_window *other_side_of(const drt_side_window *window) {
    return (drt_side_window *)window->view.other_side;
}

/* The other side's next layer at the time when this one was added, counted from `other_first_layer`. */
static int32_t other_layer_at(const drt_side_window *window, int32_t layer, uint32_t other_first_layer) {
    uint32_t at = (window->first_layer + (uint32_t)layer) % DRT_HELD_LAYERS;
    return (int16_t)(uint16_t)(window->record->other_layers[at] - other_first_layer);
}

static bool has_layer(const drt_side_window *window, int32_t layer) {
    return layer >= 0 && layer < (int32_t)window->layer_count;
}

static void discount(drt_side_window *window, uint32_t fault, int32_t layer, int32_t cost) {
    if (has_layer(window, layer) && window->model->graph.faults[fault].size) {
        drt_view_discount(&window->view, drt_place_in_layer(window, fault, layer), cost);
    }
}

/* A pair happens in a stage that measures one side. While that layer was measured, the other side was waiting
 * for one of its own, and the other part falls there. In a separated order, many layers of the one side pass
 * while the other waits. */
static void tell_partners(drt_window_view *view, drt_placed placed, int32_t doubt) {
    drt_side_window *own = (drt_side_window *)view, *other = other_side_of(own);
    const drt_layer_model *model = own->model;
    int32_t layer = (int32_t)drt_layer_of(own, placed), given = doubt - drt_view_usual_cost_of(view, placed);
    int32_t first_waited = 0;
    while (has_layer(other, first_waited) && other_layer_at(other, first_waited, own->first_layer) < layer) {
        first_waited++;
    }
    int32_t end_waited = first_waited;
    while (has_layer(other, end_waited) && other_layer_at(other, end_waited, own->first_layer) == layer) {
        end_waited++;
    }
    for (uint32_t at = model->partner_starts[placed.fault]; at < model->partner_starts[placed.fault + 1];
         at++) {
        drt_layer_partner partner = model->partners[at];
        int32_t cost = drt_most(partner.cost + given, doubt);
        if (!partner.is_own) {
            for (int32_t measured = first_waited; measured < end_waited; measured++) {
                discount(other, partner.fault, measured + partner.delay, cost);
            }
        } else if (has_layer(own, layer - partner.delay)) {
            discount(other, partner.fault, other_layer_at(own, layer - partner.delay, other->first_layer),
                     cost);
        }
    }
}

void drt_side_windows_take(drt_side_window windows[2], const drt_layer_model models[2],
                           const drt_image *image, drt_arena *arena) {
    for (uint32_t side = 0; side < 2; side++) {
        drt_side_window *window = &windows[side];
        *window = (drt_side_window){.model = &models[side], .side = side, .words = drt_layer_words(image)};
        window->layers_in_2_to_the_24 = (UINT32_C(1) << 24) / drt_max(models[side].key_bits, 1) + 1;
        drt_view_take(&window->view, &models[side].graph, (uint64_t)DRT_HELD_LAYERS * models[side].slots,
                      arena);
        window->view.other_side = &windows[!side].view;
        window->view.tell_partners = tell_partners;
        window->view.clues = window->clues;
        drt_fill(window->kinds, NO_KIND, sizeof window->kinds);
    }
}

static void show_clues(drt_side_window *window) {
    const drt_side_record *record = window->record;
    uint32_t count = 0;
    for (uint32_t i = 0; i < record->clue_count; i++) {
        drt_held_clue clue = record->clues[i];
        int32_t layer = (uint8_t)(clue.layer - window->first_layer);
        if (has_layer(window, layer) && window->model->graph.faults[clue.fault].size) {
            window->is_freed[count] = clue.cost >= DRT_FREED;
            window->clues[count++] =
                (drt_clue){drt_place_in_layer(window, clue.fault, layer), drt_cost_of_clue(clue)};
        }
    }
    window->view.clue_count = count;
}

static void set_rows(drt_side_window *window, uint32_t layer, uint8_t kind) {
    uint32_t key_bits = window->model->key_bits;
    for (uint32_t bit = 0; window->kinds[layer] != kind && bit < key_bits; bit++) {
        window->view.rows[layer * key_bits + bit] = &window->model->graph.rows[kind * key_bits + bit];
    }
    window->kinds[layer] = kind;
}

void drt_side_window_show(drt_side_window *window, const drt_side_record *record, uint32_t first_layer,
                          uint32_t layer_count, bool starts_open) {
    const drt_layer_model *model = window->model;
    drt_window_view *view = &window->view;
    uint32_t held_before = record->held - (record->layers - first_layer), key_bits = model->key_bits;
    DRT_ASSERT(held_before + layer_count <= record->held);
    window->record = record;
    window->first_layer = first_layer;
    window->layer_count = layer_count;
    for (uint32_t layer = 0; layer < layer_count; layer++) {
        set_rows(window, layer, record->kinds[(first_layer + layer) % DRT_HELD_LAYERS]);
    }
    view->size = (int32_t)(layer_count * key_bits);
    view->first_watched = starts_open && layer_count ? (int32_t)model->syndrome_bits : 0;
    view->first_with_class = ((int32_t)record->classless_layers - (int32_t)held_before) * (int32_t)key_bits;
    view->first_covered = view->end_of_covered = 0;
    view->is_only_evidence = false;
    view->lit_count[window->side] = 0;
    show_clues(window);
    drt_view_reset_costs(view, false);
}

void drt_side_window_light(drt_side_window *window, uint32_t layer_in_window, const uint64_t *lit) {
    drt_window_view *view = &window->view;
    FOR_EACH_ONE (bit, lit, window->words) {
        int32_t position = (int32_t)(layer_in_window * window->model->key_bits + bit);
        view->lit[window->side][view->lit_count[window->side]] = position;
        view->lit_count[window->side] += position >= view->first_watched;
    }
}

/* A layer's partners fall between the other side's layers that were next at its start and at its end. */
static void find_covered(drt_side_window *window) {
    const drt_side_window *other = other_side_of(window);
    int32_t first = 0, end = 0, first_watched = other->view.first_watched != 0;
    bool both_from_start = !first_watched && !window->view.first_watched && window->record->holds_start &&
                           window->first_layer == window->record->layers - window->record->held;
    while (!both_from_start && has_layer(window, first) &&
           (first == 0 || other_layer_at(window, first - 1, other->first_layer) < first_watched)) {
        first++;
    }
    while (has_layer(window, end) &&
           other_layer_at(window, end, other->first_layer) < (int32_t)other->layer_count) {
        end++;
    }
    bool is_at_edge =
        has_layer(window, end) &&
        (end == 0 || other_layer_at(window, end - 1, other->first_layer) < (int32_t)other->layer_count);
    if (is_at_edge && window->kinds[end] == DRT_KIND_PLAIN) {
        set_rows(window, (uint32_t)end, DRT_KIND_PLAIN_AT_EDGE);
    }
    end += is_at_edge && window->kinds[end] >= DRT_KIND_READOUT;
    window->view.first_covered = first * (int32_t)window->model->key_bits;
    window->view.end_of_covered = end * (int32_t)window->model->key_bits;
}

void drt_show_other_side(drt_side_window *window, drt_history *history, uint32_t first, uint32_t last) {
    drt_side_window *other = other_side_of(window);
    const drt_side_record *record = &history->record.sides[other->side];
    uint32_t oldest = record->layers - record->held;
    /* One more layer at each end takes in the faults that cross it. */
    int32_t start = other_layer_at(window, drt_most((int32_t)first - 1, 0), oldest) - (first ? 1 : 2);
    int32_t end = drt_least(drt_most(other_layer_at(window, (int32_t)last, oldest) + 2, 0), record->held);
    start = drt_least(drt_most(start, 0), end);
    bool starts_open = start > 0 || !record->holds_start || record->starts_open;
    drt_side_window_show(other, record, oldest + (uint32_t)start, (uint32_t)(end - start), starts_open);
    other->view.is_only_evidence = true;
    for (uint32_t layer = 0; layer < other->layer_count; layer++) {
        drt_side_window_light(
            other, layer,
            drt_layer_at(history, other->words, other->side, DRT_LIT, other->first_layer + layer));
    }
    find_covered(window);
    find_covered(other);
}

uint32_t drt_layers_with_partners_seen(const drt_side_window *window, const drt_side_record *other) {
    uint32_t count = window->layer_count;
    while (count && other_layer_at(window, (int32_t)count - 1, other->layers) >= 0) {
        count--;
    }
    return count;
}
