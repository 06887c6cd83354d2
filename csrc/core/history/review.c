#include "history/review.h"

#include "history/closer_looks.h"
#include "history/found.h"
#include "history/links.h"
#include "history/quick_pass.h"

/* All of these were tuned on colour codes of distance 5 to 9, for the fewest errors in a given time. */
#define LAYERS_TO_RIPEN 5 /* So many of the latest stay tentative. */
#define LAYERS_BEFORE 2   /* The window starts so many before the oldest open one. */
#define LAYERS_AROUND 1   /* The faults this near to a doubtful stretch are searched again with it. */

/* When an open layer gets too old, all but so many of the latest are committed. */
#define LAYERS_SPARED 10

/* Faults stay tentative until a gate's source has had its say, or until a reference shows which count. */
static uint32_t layers_free_to_ripen(const drt_review *review, const drt_side_window *window) {
    const drt_record_head *record = &review->history->record;
    int32_t count = window->record->awaits_reference ? 0 : (int32_t)window->layer_count - LAYERS_TO_RIPEN;
    if (drt_has_partners(window->model)) {
        count =
            drt_least(count, (int32_t)drt_layers_with_partners_seen(window, &record->sides[!review->side]));
    }
    for (const drt_incoming_link *link = record->incoming;
         record->was_linked && link < record->incoming + DRT_MAX_LINKS; link++) {
        if (drt_link_awaits_its_source(record, link, review->side)) {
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
    review->next_layer = review->retries = review->looks_taken = 0;
    review->heaviest = review->suspicion_left = 0;
    review->rival_ppb = review->any_rival_ppb = 0;
    review->is_probing = review->leaves_doubt = false;
    review->windows[0].view.rival_counter = review->windows[1].view.rival_counter = NULL;
    drt_clear_explanation(&review->found);
    if (!layers_to_review) {
        return;
    }
    drt_side_window *window = drt_own_window(review);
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
        uint64_t *set = drt_layer_of_set(review, needs_search ? sets->uncovered : sets->unseen, layer);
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

/* Erased faults can make up most of a logical error, and still light nothing. A search then has nowhere to
 * start. But an erased fault is as likely to have happened as not, so supposing that every second one did
 * leaves the odds of the classes as they are. Returns whether it has lit anything that way. */
static bool light_erasures_if_dark(drt_review *review) {
    const drt_side_window *window = drt_own_window(review);
    if (review->found.incomplete ||
        !drt_layer_is_dark(window->layer_count * window->words,
                           drt_layer_of_set(review, review->sets.uncovered, 0), 0)) {
        return false;
    }
    uint32_t count = 0;
    for (const drt_clue *clue = window->clues; clue < window->clues + window->view.clue_count; clue++) {
        uint32_t layer = drt_layer_of(window, clue->placed);
        if (clue->cost <= DRT_COST_OF_AN_ERASURE && layer >= review->doubtful.first &&
            layer < review->doubtful.end && count++ % 2 == 0) {
            drt_toggle_unexplained(review, clue->placed);
        }
    }
    return count > 0;
}

static void go_on_after_quick_search(drt_review *review) {
    const drt_side_window *window = drt_own_window(review);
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
    if (!review->doubtful.end || (review->found.incomplete && drt_beam_is_spent(review->looks.beam))) {
        review->phase = DRT_REVIEW_COMMITTING;
        return;
    }
    review->doubtful.first -= drt_min(review->doubtful.first, LAYERS_AROUND);
    review->doubtful.end = drt_min(review->doubtful.end + LAYERS_AROUND, window->layer_count);
    drt_take_back_found(review, review->doubtful);
    review->is_probing = light_erasures_if_dark(review);
    review->rival_counter.stretch =
        (drt_stretch){0, (int32_t)(review->ripe_layers * window->model->key_bits)};
    drt_own_window(review)->view.rival_counter = &review->rival_counter;
    drt_start_closer_looks(review);
    review->phase = DRT_REVIEW_LOOKING_CLOSER;
}

static void take_answer(drt_review *review) {
    review->rival_ppb = review->searched.rival_ppb;
    review->any_rival_ppb = drt_chance_ppb(review->searched.gap);
    if (!review->is_probing) {
        drt_take_in_searched(review);
    }
    review->phase = DRT_REVIEW_COMMITTING;
}

bool drt_review_run(drt_review *review, drt_history *history, uint32_t side, drt_steps *steps) {
    if (review->history != history || review->side != side) {
        start(review, history, side);
        --*steps;
    }
    while (*steps > 0) {
        switch (review->phase) {
        case DRT_REVIEW_LOOKING_UP:
            if (drt_run_look_up(review, steps)) {
                review->phase = DRT_REVIEW_SEARCHING;
            }
            break;
        case DRT_REVIEW_SEARCHING:
            if (drt_run_quick_search(review, steps)) {
                go_on_after_quick_search(review);
            }
            break;
        case DRT_REVIEW_LOOKING_CLOSER:
            if (drt_run_closer_looks(review, steps)) {
                take_answer(review);
            }
            break;
        case DRT_REVIEW_COMMITTING:
            *steps -= 1 + review->found.count / DRT_FAULTS_IN_A_STEP;
            drt_review_commit(review);
            review->history = NULL;
            return true;
        }
    }
    return false;
}
