#include "history/review.h"

/* All of these were tuned on colour codes of distance 5 to 9, for the fewest errors in a given time. */
#define LAYERS_TO_RIPEN 5   /* So many of the latest stay tentative. */
#define LAYERS_BEFORE 2     /* The window starts so many before the oldest open one. */
#define LAYERS_AROUND 3     /* The faults this near to a doubtful stretch are searched again with it. */
#define SCREENING_MARGIN 20 /* In sixteenths of the usual cost. */
#define SCREENING_STATES 8

/* When an open layer gets too old, all but so many of the latest are committed. */
#define LAYERS_SPARED 10

/* The screening must not have dropped anything within the least headroom, plus so many sixteenths of what the
 * stretch weighs beyond half a logical error. */
#define HEADROOM_FOR_WEIGHT 4

typedef struct {
    int32_t least_headroom; /* In sixteenths of the usual cost. */
    uint32_t first_look, end_of_looks;
} diligence;

/* At distance 3 the guard decides most close cases. From distance 9 on, errors are rare and time is short. */
static diligence diligence_for(uint32_t t) {
    return t <= 1 ? (diligence){8, 0, 1} : t <= 3 ? (diligence){12, 1, 3} : (diligence){8, 0, 3};
}

#define FAULTS_IN_A_STEP 4 /* When they are weighed or committed. */

static drt_side_window *own_window(drt_review *review) {
    return &review->windows[review->side];
}

/* In one of the cover's sets. */
static uint64_t *layer_of(const drt_review *review, uint64_t *set, uint32_t layer) {
    return set + (layer + 1) * review->windows[0].words;
}

static bool has_partners(const drt_layer_model *model) {
    return model->partner_starts[model->fault_count] != 0;
}

/* Faults stay tentative until a gate's source has had its say, or until a reference shows which count. */
static uint32_t layers_free_to_ripen(const drt_review *review, const drt_side_window *window) {
    const drt_record_head *record = &review->history->record;
    int32_t count = window->record->awaits_reference ? 0 : (int32_t)window->layer_count - LAYERS_TO_RIPEN;
    if (has_partners(window->model)) {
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
    uint32_t layers_to_review = record->open_layers | record->erased_layers;
    review->phase = layers_to_review ? DRT_REVIEW_LOOKING_UP : DRT_REVIEW_COMMITTING;
    review->next_layer = 0;
    review->heaviest = 0;
    review->rival_ppb = review->any_rival_ppb = 0;
    review->is_probing = review->had_closer_look = review->leaves_doubt = false;
    review->windows[0].view.rival_counter = review->windows[1].view.rival_counter = NULL;
    drt_clear_explanation(&review->found);
    if (!layers_to_review) {
        return;
    }
    drt_side_window *window = own_window(review);
    uint32_t oldest_age = 31 - (uint32_t)__builtin_clz(layers_to_review), words = window->words;
    uint32_t count = drt_min(oldest_age + 1 + LAYERS_BEFORE, record->held);
    bool starts_open = count == record->held && record->starts_open;
    drt_side_window_show(window, record, record->layers - count, count, starts_open);
    drt_cover_sets *sets = &review->sets;
    drt_fill(sets->unseen, 0, (count + 2) * words * sizeof(uint64_t));
    drt_fill(sets->uncovered, 0, (count + 2) * words * sizeof(uint64_t));
    sets->open_layer = window->kinds[count - 1] < DRT_KIND_READOUT ? count - 1 : count;
    for (uint32_t layer = 0; layer < count; layer++) {
        const uint64_t *open = drt_layer_at(history, words, side, DRT_OPEN, window->first_layer + layer);
        /* The lookup knows nothing of erasures, or of an open start. */
        bool needs_search = record->erased_layers || (starts_open && layer < 2);
        uint64_t *set = layer_of(review, needs_search ? sets->uncovered : sets->unseen, layer);
        for (uint32_t word = 0; word < words; word++) {
            set[word] = open[word];
        }
    }
    bool is_final = record->review_due == DRT_FINAL_REVIEW;
    review->forced_layers = is_final ? count : oldest_age >= DRT_OLDEST_OPEN_AGE ? count - LAYERS_SPARED : 0;
    review->ripe_layers =
        is_final ? count : drt_max(layers_free_to_ripen(review, window), review->forced_layers);
    drt_beam_allow(review->looks.beam, review->guard->step_limit);
}

/* Returns false if there is no room for it. */
static bool add_found(drt_review *review, drt_placed placed) {
    drt_explanation *found = &review->found;
    if (found->count == own_window(review)->model->graph.most_searched_faults) {
        return false;
    }
    found->faults[found->count++] = placed;
    return true;
}

static void toggle_unexplained(drt_review *review, drt_placed placed) {
    const drt_side_window *window = own_window(review);
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    uint64_t *own = layer_of(review, review->sets.uncovered, drt_layer_of(window, placed)),
             *next = own + window->words;
    for (uint32_t word = 0; word < window->words; word++) {
        own[word] ^= fault->now.word[word];
        next[word] ^= fault->next.word[word];
    }
}

static bool run_look_up(drt_review *review, drt_steps *steps) {
    drt_side_window *window = own_window(review);
    while (review->next_layer < window->layer_count && *steps > 0) {
        if (drt_layer_is_dark(window->words, review->sets.unseen, review->next_layer + 1)) {
            review->next_layer++;
            continue;
        }
        drt_cover cover =
            drt_cover_next_patch(&review->cover_lists[review->side], &review->sets, review->next_layer);
        for (uint32_t i = 0; i < cover.count; i++) {
            drt_placed placed = drt_place_in_layer(window, cover.faults[i], cover.layers[i]);
            if (!add_found(review, placed)) {
                toggle_unexplained(review, placed);
            }
        }
        *steps -= drt_max(cover.count, 1);
    }
    return review->next_layer == window->layer_count;
}

/* Searches for the faults of whatever is unexplained. */
static void start_search(drt_review *review, drt_review_phase phase, drt_breadth breadth) {
    drt_side_window *window = own_window(review);
    window->view.lit_count[review->side] = 0;
    for (uint32_t layer = 0; layer < window->layer_count; layer++) {
        drt_side_window_light(window, layer, layer_of(review, review->sets.uncovered, layer));
    }
    drt_beam_start(review->looks.beam, &window->view, review->side, breadth, &review->searched);
    review->phase = phase;
}

static void take_in_searched(drt_review *review) {
    const drt_explanation *searched = &review->searched;
    review->found.incomplete = searched->incomplete;
    review->found.regret = searched->regret;
    for (uint32_t i = 0; i < searched->count; i++) {
        if (add_found(review, searched->faults[i])) {
            toggle_unexplained(review, searched->faults[i]);
        } else {
            review->found.incomplete = true;
        }
    }
}

static void take_back(drt_review *review, drt_layer_range layers) {
    drt_explanation *found = &review->found;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < found->count; i++) {
        uint32_t layer = drt_layer_of(own_window(review), found->faults[i]);
        if (layer >= layers.first && layer < layers.end) {
            toggle_unexplained(review, found->faults[i]);
        } else {
            found->faults[kept++] = found->faults[i];
        }
    }
    found->count = kept;
}

/* Erased faults can make up most of a logical error, and still light nothing. A search then has nowhere to
 * start. But an erased fault is as likely to have happened as not, so supposing that every second one did
 * leaves the odds of the classes as they are. Returns whether it has lit anything that way. */
static bool light_erasures_if_dark(drt_review *review) {
    const drt_side_window *window = own_window(review);
    if (review->found.incomplete || !drt_layer_is_dark(window->layer_count * window->words,
                                                       layer_of(review, review->sets.uncovered, 0), 0)) {
        return false;
    }
    uint32_t count = 0;
    for (const drt_clue *clue = window->clues; clue < window->clues + window->view.clue_count; clue++) {
        uint32_t layer = drt_layer_of(window, clue->placed);
        if (clue->cost <= DRT_COST_OF_AN_ERASURE && layer >= review->doubtful.first &&
            layer < review->doubtful.end && count++ % 2 == 0) {
            toggle_unexplained(review, clue->placed);
        }
    }
    return count > 0;
}

static void go_on_after_quick_search(drt_review *review) {
    const drt_side_window *window = own_window(review);
    take_in_searched(review);
    drt_weighing weighing =
        drt_weigh_stretches(window, &review->found, review->ripe_layers, review->forced_layers);
    review->ripe_layers = weighing.ripe_layers;
    review->heaviest = weighing.heaviest;
    bool is_thorough = window->record->review_due == DRT_THOROUGH_REVIEW;
    review->heaviest_doubtful = is_thorough ? weighing.heaviest_of_all : weighing.heaviest;
    review->doubtful = is_thorough ? weighing.all_heavy : weighing.doubtful;
    if (review->found.incomplete) {
        review->doubtful = (drt_layer_range){0, window->layer_count};
    }
    review->leaves_doubt = review->doubtful.end < weighing.all_heavy.end;
    if (!review->doubtful.end) {
        review->phase = DRT_REVIEW_COMMITTING;
        return;
    }
    review->doubtful.first -= drt_min(review->doubtful.first, LAYERS_AROUND);
    review->doubtful.end = drt_min(review->doubtful.end + LAYERS_AROUND, window->layer_count);
    take_back(review, review->doubtful);
    review->is_probing = light_erasures_if_dark(review);
    review->rival_counter.stretch =
        (drt_stretch){0, (int32_t)(review->ripe_layers * window->model->key_bits)};
    own_window(review)->view.rival_counter = &review->rival_counter;
    int32_t margin = window->view.graph->outline.usual_cost * SCREENING_MARGIN / 16;
    start_search(review, DRT_REVIEW_SCREENING, (drt_breadth){margin, SCREENING_STATES, false});
}

static void take_answer(drt_review *review) {
    review->rival_ppb = review->searched.rival_ppb;
    review->any_rival_ppb = drt_chance_ppb(review->searched.gap);
    if (!review->is_probing) {
        take_in_searched(review);
    }
    review->phase = DRT_REVIEW_COMMITTING;
}

static void go_on_after_screening(drt_review *review) {
    drt_side_window *window = own_window(review);
    const drt_explanation *screened = &review->searched;
    const drt_graph_outline *outline = &window->view.graph->outline;
    diligence how = diligence_for(review->guard->t);
    int32_t beyond_half = review->heaviest_doubtful - outline->logical_cost[review->side] / 2;
    int32_t enough_headroom =
        (outline->usual_cost * how.least_headroom + beyond_half * HEADROOM_FOR_WEIGHT) / 16;
    if (!screened->incomplete && screened->gap == DRT_IMPOSSIBLE && screened->headroom >= enough_headroom) {
        take_answer(review);
        return;
    }
    drt_show_other_side(window, review->history, review->doubtful.first, review->doubtful.end - 1);
    /* Further looks serve to pass evidence to and fro. */
    uint32_t end = has_partners(window->model) ? how.end_of_looks : how.first_look + 1;
    drt_looks_start(&review->looks, &window->view, review->side, &review->searched, how.first_look, end);
    review->had_closer_look = true;
    review->phase = DRT_REVIEW_LOOKING_CLOSER;
}

bool drt_review_run(drt_review *review, drt_history *history, uint32_t side, drt_steps *steps) {
    if (review->history != history || review->side != side) {
        start(review, history, side);
        --*steps;
    }
    while (*steps > 0) {
        switch (review->phase) {
        case DRT_REVIEW_LOOKING_UP:
            if (run_look_up(review, steps)) {
                start_search(review, DRT_REVIEW_SEARCHING, drt_quick_breadth(&review->models[side].graph));
            }
            break;
        case DRT_REVIEW_SEARCHING:
            if (drt_beam_run(review->looks.beam, steps)) {
                *steps -= 1 + review->found.count / FAULTS_IN_A_STEP;
                go_on_after_quick_search(review);
            }
            break;
        case DRT_REVIEW_SCREENING:
            if (drt_beam_run(review->looks.beam, steps)) {
                go_on_after_screening(review);
            }
            break;
        case DRT_REVIEW_LOOKING_CLOSER:
            if (drt_looks_run(&review->looks, steps)) {
                take_answer(review);
            }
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
