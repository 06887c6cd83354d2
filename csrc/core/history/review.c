#include "history/review.h"

/* These were tuned on colour codes of distance 5 to 9, over ten cycles, for the fewest errors in a given
 * time. */
#define LAYERS_TO_RIPEN KNOB(0, 4) /* After the last one that a group lights. */
#define LAYERS_BEFORE KNOB(1, 1)   /* The window starts so many before the oldest open one. */
#define LOOKS KNOB(2, 3)

/* When an open layer gets too old, all but so many of the latest are committed. */
#define LAYERS_SPARED 10

/* The search's scratch grows with t. More nodes than this found no fewer errors. */
#define NODES_FOR(t) (UINT32_C(256) << drt_min(t, 4) << KNOB(3, 1))

#define FAULTS_IN_A_STEP 2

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

static void take_explanation(drt_explanation *explanation, const drt_graph *graph, drt_arena *arena) {
    explanation->faults = drt_arena_take(arena, graph->most_searched_faults * sizeof *explanation->faults);
    explanation->regrets = drt_arena_take(arena, graph->most_searched_faults * sizeof *explanation->regrets);
}

void drt_review_init(drt_review *review, drt_guard *guard, const drt_settings *settings, drt_arena *arena) {
    const drt_image *image = guard->image;
    *review = (drt_review){.guard = guard};
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_layer_model_init(&review->models[side], image, side, settings, arena);
        if (arena->start) {
            list_for_guard(&guard->sides[side].index, &review->models[side]);
        }
        drt_lone_faults_init(&review->lone[side], &review->models[side], &guard->sides[side].index, arena);
    }
    drt_side_windows_take(review->windows, review->models, image, arena);

    /* The rest serves both sides. */
    const drt_graph *first = &review->models[0].graph, *second = &review->models[1].graph;
    drt_graph largest = first->outline.window > second->outline.window ? *first : *second;
    largest.most_faults_in_a_row = drt_max(first->most_faults_in_a_row, second->most_faults_in_a_row);
    largest.most_searched_faults = drt_max(first->most_searched_faults, second->most_searched_faults);
    drt_groups_take(&review->groups, &largest, arena);
    review->extents = drt_arena_take(arena, largest.most_searched_faults * sizeof *review->extents);
    review->looks.beam = drt_beam_take(&largest, NODES_FOR(guard->t), arena);
    take_explanation(&review->looks.trial, &largest, arena);
    take_explanation(&review->found, &largest, arena);
    take_explanation(&review->searched, &largest, arena);
    size_t layers_bytes =
        (DRT_HELD_LAYERS + DRT_SURROUNDING_LAYERS) * drt_layer_words(image) * sizeof(uint64_t);
    review->open = drt_arena_take(arena, layers_bytes);
    review->rest = drt_arena_take(arena, layers_bytes);
}

static drt_side_window *own_window(drt_review *review) {
    return &review->windows[review->side];
}

/* A layer of `open` or `rest`. */
static uint64_t *layer_of(const drt_review *review, uint64_t *set, uint32_t layer) {
    return set + (layer + 1) * review->windows[0].words;
}

/* Faults stay tentative until a gate's source has had its say, or until a reference shows which count. */
static uint32_t layers_free_to_ripen(const drt_review *review, const drt_side_window *window) {
    const drt_record_head *record = &review->history->record;
    int32_t count = window->record->awaits_reference ? 0 : (int32_t)window->layer_count - LAYERS_TO_RIPEN;
    if (review->models[review->side].partner_starts[window->model->fault_count]) {
        count =
            drt_least(count, (int32_t)drt_layers_with_partners_seen(window, &record->sides[!review->side]));
    }
    for (const drt_incoming_link *link = record->incoming;
         record->was_linked && link < record->incoming + DRT_MAX_LINKS; link++) {
        if (link->is_live && !link->has_heard && link->side == review->side &&
            window->record->layers - link->gate_layer < DRT_OLDEST_OPEN_AGE) {
            count = drt_least(count, (int32_t)(link->gate_layer - window->first_layer) - 1);
        }
    }
    return (uint32_t)drt_most(count, 0);
}

static void start(drt_review *review, drt_history *history, uint32_t side) {
    const drt_side_record *record = &history->record.sides[side];
    review->history = history;
    review->side = side;
    review->phase = DRT_REVIEW_LOOKING_UP;
    review->next_layer = 0;
    review->has_looked = false;
    drt_clear_explanation(&review->found);
    drt_clear_explanation(&review->searched);
    if (!record->open_layers) {
        review->phase = DRT_REVIEW_COMMITTING;
        return;
    }
    drt_side_window *window = own_window(review);
    uint32_t oldest_age = 31 - (uint32_t)__builtin_clz(record->open_layers), words = window->words;
    uint32_t count = drt_min(oldest_age + 1 + (uint32_t)LAYERS_BEFORE, record->held);
    drt_side_window_show(window, record, record->layers - count, count,
                         count == record->held && record->starts_open);
    size_t bytes = (count + DRT_SURROUNDING_LAYERS) * words * sizeof(uint64_t);
    drt_fill(review->open, 0, bytes);
    for (uint32_t layer = 0; layer < count; layer++) {
        const uint64_t *open = drt_layer_at(history, words, side, DRT_OPEN, window->first_layer + layer);
        for (uint32_t word = 0; word < words; word++) {
            layer_of(review, review->open, layer)[word] = open[word];
        }
    }
    drt_copy(review->rest, review->open, bytes);

    bool is_final = record->review_due == DRT_FINAL_REVIEW;
    review->ripe_layers = is_final ? count + 1 : layers_free_to_ripen(review, window);
    review->forced_layers = is_final ? count : oldest_age >= DRT_OLDEST_OPEN_AGE ? count - LAYERS_SPARED : 0;
    drt_beam_allow(review->looks.beam, review->guard->step_limit);
}

static void toggle_in_rest(drt_review *review, drt_placed placed) {
    const drt_side_window *window = own_window(review);
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    uint64_t *own = layer_of(review, review->rest, drt_layer_of(window, placed)), *next = own + window->words;
    for (uint32_t word = 0; word < window->words; word++) {
        own[word] ^= fault->now.word[word];
        next[word] ^= fault->next.word[word];
    }
}

/* Returns false if there is no room for it. */
static bool add_found(drt_review *review, drt_placed placed, int32_t regret) {
    drt_explanation *found = &review->found;
    if (found->count == own_window(review)->model->graph.most_searched_faults) {
        return false;
    }
    found->faults[found->count] = placed;
    found->regrets[found->count++] = regret;
    return true;
}

static void light_rest(drt_review *review) {
    drt_side_window *window = own_window(review);
    window->view.lit_count[review->side] = 0;
    for (uint32_t layer = 0; layer < window->layer_count; layer++) {
        drt_side_window_light(window, layer, layer_of(review, review->rest, layer));
    }
}

/* What a fault of the newest layer lights in the next is not known, unless that layer is the readout. And
 * where the start is open, what it lights in the first is not. */
static bool run_look_up(drt_review *review, drt_steps *steps) {
    drt_side_window *window = own_window(review);
    uint32_t end = window->layer_count - (window->kinds[window->layer_count - 1] < DRT_KIND_READOUT);
    uint32_t layer = drt_max(review->next_layer, window->view.first_watched ? 2 : 0);
    for (; layer < end && *steps > 0; layer++) {
        const uint64_t *open = layer_of(review, review->open, layer),
                       *rest = layer_of(review, review->rest, layer);
        *steps -= !drt_layer_is_dark(window->words, rest, 0);
        FOR_EACH_ONE (bit, open, window->words) {
            uint32_t fault = rest[bit / 64] >> bit % 64 & 1
                                 ? drt_find_lone_fault(&review->lone[review->side], open, bit)
                                 : DRT_NO_FAULT;
            if (fault != DRT_NO_FAULT &&
                add_found(review, drt_place_in_layer(window, fault, (int32_t)layer), 0)) {
                toggle_in_rest(review, drt_place_in_layer(window, fault, (int32_t)layer));
            }
        }
    }
    review->next_layer = layer;
    return layer >= end;
}

/* From then on `rest` is what the faults found leave unexplained. */
static void take_in_searched(drt_review *review) {
    const drt_explanation *searched = &review->searched;
    review->found.incomplete = searched->incomplete;
    for (uint32_t i = 0; i < searched->count; i++) {
        if (add_found(review, searched->faults[i], searched->regrets[i])) {
            toggle_in_rest(review, searched->faults[i]);
        } else {
            review->found.incomplete = true;
        }
    }
}

/* Evidence makes a rival cheaper, wherever in the window it may lie. */
static int32_t heavy_cost(drt_review *review) {
    const drt_window_view *view = &own_window(review)->view;
    int32_t heavy =
        drt_heavy_cost(view->graph, review->side) + KNOB(4, 0) * view->graph->outline.usual_cost / 16;
    for (const drt_clue *clue = view->clues; clue < view->clues + view->clue_count; clue++) {
        heavy -= drt_most(view->graph->outline.usual_cost - clue->cost, 0) / 2;
    }
    return heavy;
}

static void find_extents(drt_review *review) {
    const drt_side_window *window = own_window(review);
    const drt_explanation *found = &review->found;
    int32_t heavy = heavy_cost(review), worrying = drt_worrying_regret(window->view.graph) +
                                                   KNOB(5, 0) * window->view.graph->outline.usual_cost / 16;
    drt_find_groups(&review->groups, &window->view, found);
    for (uint32_t i = 0; i < found->count; i++) {
        review->extents[i] = (drt_group_extent){UINT8_MAX, 0, review->groups.costs[i] >= heavy};
    }
    for (uint32_t i = 0; i < found->count; i++) {
        drt_group_extent *extent = &review->extents[drt_leader_of(&review->groups, i)];
        uint32_t layer = drt_layer_of(window, found->faults[i]);
        uint32_t last_layer = layer + bits_any(window->model->faults[found->faults[i].fault].next);
        extent->first_layer = (uint8_t)drt_min(extent->first_layer, layer);
        extent->last_layer = (uint8_t)drt_max(extent->last_layer, last_layer);
        extent->is_doubtful |= found->regrets[i] > worrying;
    }
}

static drt_group_extent extent_of(drt_review *review, uint32_t fault) {
    return review->extents[drt_leader_of(&review->groups, fault)];
}

static bool is_due(const drt_review *review, drt_group_extent extent) {
    return drt_is_ripe(review, extent) || extent.first_layer < review->forced_layers;
}

/* The layers that hold the doubtful groups which are about to be committed. None if the first is past the
 * last. */
static drt_group_extent doubtful_layers(drt_review *review) {
    drt_group_extent all = {UINT8_MAX, 0, true};
    if (review->found.incomplete) {
        return (drt_group_extent){0, (uint8_t)(own_window(review)->layer_count - 1), true};
    }
    for (uint32_t i = 0; i < review->found.count; i++) {
        drt_group_extent extent = extent_of(review, i);
        if (extent.is_doubtful && is_due(review, extent)) {
            all.first_layer = (uint8_t)drt_min(all.first_layer, extent.first_layer);
            all.last_layer = (uint8_t)drt_max(all.last_layer, extent.last_layer);
        }
    }
    return all;
}

/* Takes back the groups that reach into the doubtful layers, and starts to look at their detectors. */
static void start_looks(drt_review *review, drt_group_extent doubtful) {
    drt_side_window *window = own_window(review);
    drt_explanation *found = &review->found, *looked = &review->searched;
    drt_group_extent all = doubtful;
    uint32_t kept = 0;
    drt_clear_explanation(looked);
    looked->incomplete = found->incomplete;
    for (uint32_t i = 0; i < found->count; i++) {
        drt_group_extent extent = extent_of(review, i);
        drt_placed placed = found->faults[i];
        if (extent.first_layer > doubtful.last_layer + KNOB(6, 4) ||
            extent.last_layer + KNOB(6, 4) < doubtful.first_layer) {
            found->faults[kept] = placed;
            found->regrets[kept++] = 0;
            continue;
        }
        toggle_in_rest(review, placed);
        looked->faults[looked->count] = placed;
        looked->regrets[looked->count++] = 0;
        looked->class_key ^= drt_view_class_key(&window->view, placed);
        all.first_layer = (uint8_t)drt_min(all.first_layer, extent.first_layer);
        all.last_layer = (uint8_t)drt_max(all.last_layer, extent.last_layer);
    }
    found->count = review->first_looked = kept;
    light_rest(review);
    drt_show_other_side(window, review->history, all.first_layer,
                        drt_min(all.last_layer, window->layer_count - 1));
    drt_looks_start(&review->looks, &window->view, review->side, looked, 0, (uint32_t)LOOKS);
    review->has_looked = true;
}

/* Returns the next phase. */
static drt_review_phase sort_into_groups(drt_review *review) {
    find_extents(review);
    drt_group_extent doubtful =
        review->has_looked ? (drt_group_extent){1, 0, false} : doubtful_layers(review);
    if (doubtful.first_layer > doubtful.last_layer || !LOOKS) {
        return DRT_REVIEW_COMMITTING;
    }
    start_looks(review, doubtful);
    return DRT_REVIEW_LOOKING_CLOSER;
}

bool drt_review_run(drt_review *review, drt_history *history, uint32_t side, drt_steps *steps) {
    if (review->history != history || review->side != side) {
        start(review, history, side);
        --*steps;
    }
    drt_window_view *view = &own_window(review)->view;
    while (*steps > 0) {
        switch (review->phase) {
        case DRT_REVIEW_LOOKING_UP:
            if (run_look_up(review, steps)) {
                light_rest(review);
                drt_beam_start(review->looks.beam, view, side, drt_quick_breadth(view->graph),
                               &review->searched);
                review->phase = DRT_REVIEW_SEARCHING;
            }
            break;
        case DRT_REVIEW_SEARCHING:
        case DRT_REVIEW_LOOKING_CLOSER:
            if (review->has_looked ? drt_looks_run(&review->looks, steps)
                                   : drt_beam_run(review->looks.beam, steps)) {
                take_in_searched(review);
                review->phase = DRT_REVIEW_GROUPING;
            }
            break;
        case DRT_REVIEW_GROUPING:
            *steps -= 1 + review->found.count / FAULTS_IN_A_STEP;
            review->phase = sort_into_groups(review);
            break;
        case DRT_REVIEW_COMMITTING:
            *steps -= 1 + review->found.count / FAULTS_IN_A_STEP;
            drt_review_commit(review);
            review->history = NULL;
            return true;
        }
    }
    return false;
}
