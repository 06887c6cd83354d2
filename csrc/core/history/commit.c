/* The end of a review: what it has found goes into the block's record. */
#include "history/review.h"
#include "history/sureness.h"

/* A rival that no search has met needs at least this many more faults. */
#define LEAST_UNSEEN_GAP 2

typedef struct {
    drt_review *review;
    drt_history *history;
    drt_side_record *record;
    const drt_side_window *window;
    bool has_links;
} commitment;

static bool is_own_link(const commitment *c, const drt_outgoing_link *link) {
    return link->is_live && link->side == c->review->side;
}

/* Adds a fault to an effect at the boundary before `end_layer`, if it came before that. */
static void add_to_effect(drt_effect *effect, uint32_t end_layer, const drt_image_fault *fault,
                          uint32_t layer, uint32_t logical_class) {
    int32_t layers_before = (int32_t)(end_layer - layer);
    if (layers_before > 0) {
        effect->logical_class ^= logical_class;
    }
    if (layers_before == 1) {
        effect->crossing = bits_xor(effect->crossing, fault->next);
    }
}

static bool is_freed(const drt_side_window *window, drt_placed placed) {
    for (uint32_t i = 0; i < window->view.clue_count; i++) {
        drt_placed named = window->clues[i].placed;
        if (window->is_freed[i] && named.fault == placed.fault && named.position == placed.position) {
            return true;
        }
    }
    return false;
}

static void take_in_fault(const commitment *c, drt_placed placed, bool commits) {
    drt_side_record *record = c->record;
    const drt_side_window *window = c->window;
    const drt_image_fault *fault = &window->model->faults[placed.fault];
    uint32_t layer = window->first_layer + drt_layer_of(window, placed);
    uint32_t logical_class = drt_view_class_key(&window->view, placed);
    add_to_effect(commits ? &record->committed : &record->tentative, record->layers, fault, layer,
                  logical_class);
    drt_outgoing_link *links = c->history->record.outgoing;
    for (drt_outgoing_link *link = links; c->has_links && link < links + DRT_MAX_LINKS; link++) {
        if (is_own_link(c, link)) {
            add_to_effect(commits ? &link->owed : &link->tentative, link->gate_layer, fault, layer,
                          logical_class);
        }
    }
    if (record->layers - layer <= record->layers_since_accepted) {
        /* It came after the accepted round. Taking it out here spares the space decoder a heavy key. */
        record->accepted_rest = bits_xor(record->accepted_rest, bits_xor(fault->now, fault->next));
        record->accepted_class ^= logical_class;
    }
    record->findings.faults++;
    if (!commits) {
        record->tentative_faults++;
        return;
    }
    record->faults_in_episode =
        drt_min(record->faults_in_episode + !is_freed(window, placed), DRT_MANY_FAULTS);
    drt_bits now = fault->now;
    if (layer == window->first_layer) {
        now = bits_without(now, bits_low_ones((uint32_t)window->view.first_watched));
    }
    drt_toggle_open(c->history, window->words, window->side, layer, &now);
    if (layer + 1 != record->layers) {
        drt_toggle_open(c->history, window->words, window->side, layer + 1, &fault->next);
    }
}

static void add_risk(const commitment *c, uint32_t error_ppb, uint32_t gap_in_faults) {
    c->record->error_ppb = drt_either_chance_ppb(c->record->error_ppb, error_ppb);
    c->record->confidence = (uint8_t)drt_min(c->record->confidence, gap_in_faults);
    drt_outgoing_link *links = c->history->record.outgoing;
    for (drt_outgoing_link *link = links; c->has_links && link < links + DRT_MAX_LINKS; link++) {
        if (is_own_link(c, link) && (int32_t)(link->gate_layer - c->window->first_layer) > 0) {
            link->owed_error_ppb = drt_either_chance_ppb(link->owed_error_ppb, error_ppb);
        }
    }
}

static uint32_t in_faults(const commitment *c, int32_t cost) {
    int32_t usual = c->window->view.graph->outline.usual_cost;
    return (uint32_t)((cost + usual / 2) / usual);
}

/* A rival that the search has missed would replace a stretch's faults by the rest of a logical error. Its
 * odds cost a base, plus a share of what the stretch lacks to be half of one, less a share of any suspicion
 * that the closer looks have left. These are in sixteenths, and the base in those of the usual cost. They
 * were chosen to match the errors of colour codes of distance 3 to 9. */
#define UNSEEN_BASE 23
#define SHARE_OF_LACK 6
#define SHARE_OF_SUSPICION 7

/* In a large code, few stretches lie along a logical error. The base grows by so much with each fault of
 * distance. */
#define GROWS_FROM_DISTANCE 5
#define BASE_WITH_DISTANCE 3

/* Distance 7 gets further looks as readily as 5, and as many as 9. So it misses the fewest rivals. */
#define BASE_AT_DISTANCE_7 3

static void add_unseen_risk(const commitment *c, int32_t weight) {
    const drt_graph_outline *outline = &c->window->view.graph->outline;
    int32_t usual = outline->usual_cost, logical = outline->logical_cost[c->window->side];
    int32_t lack = drt_most(logical - 2 * weight, 0);
    int32_t base =
        UNSEEN_BASE * usual + BASE_WITH_DISTANCE * drt_most(logical - GROWS_FROM_DISTANCE * usual, 0);
    base += c->review->guard->t == 3 ? BASE_AT_DISTANCE_7 * usual : 0;
    int32_t cost = (base + SHARE_OF_LACK * lack - SHARE_OF_SUSPICION * c->review->suspicion_left) / 16;
    add_risk(c, drt_chance_ppb(drt_most(cost, 0)), drt_max(in_faults(c, lack), LEAST_UNSEEN_GAP));
}

/* Leaves the detectors that no search explained to the space decoder, without their times. */
static void fall_back(const commitment *c, bool commits) {
    const drt_side_window *window = c->window;
    drt_side_record *record = c->record;
    uint32_t words = window->words;
    /* Until the last review, a fault in the newest layer has not shown all that it lights. */
    uint32_t end = window->layer_count - (commits && record->review_due != DRT_FINAL_REVIEW);
    drt_bits key = {{0}};
    for (uint32_t layer = 0; layer < end; layer++) {
        drt_bits left = {{0}};
        drt_copy(left.word, c->review->sets.uncovered + (layer + 1) * words, words * sizeof(uint64_t));
        left = bits_without(left, bits_low_ones(layer ? 0 : (uint32_t)window->view.first_watched));
        key = bits_xor(key, left);
        if (commits) {
            drt_toggle_open(c->history, words, window->side, window->first_layer + layer, &left);
        }
    }
    const drt_space_decoder *space = c->review->guard->sides[window->side].space;
    drt_answer answer = drt_space_decode(space, key);
    (commits ? &record->committed : &record->tentative)->logical_class ^= answer.logical_class;
    drt_note_path(&record->findings,
                  answer.path == DRT_PATH_CANONICAL ? DRT_PATH_CANONICAL : DRT_PATH_FALLBACK);
    record->findings.guess |= answer.guess;
    record->findings.faults += answer.weight;
    if (commits) {
        record->faults_in_episode = DRT_MANY_FAULTS;
        add_risk(c, drt_space_error_ppb(space, answer), answer.gap);
    } else {
        record->tentative_faults += answer.weight;
    }
}

static void forget_tentative(const commitment *c) {
    c->record->findings.faults -= (int32_t)c->record->tentative_faults;
    c->record->tentative = (drt_effect){{{0}}, 0};
    c->record->tentative_faults = 0;
    drt_outgoing_link *links = c->history->record.outgoing;
    for (drt_outgoing_link *link = links; c->has_links && link < links + DRT_MAX_LINKS; link++) {
        if (is_own_link(c, link)) {
            link->tentative = (drt_effect){{{0}}, 0};
        }
    }
}

void drt_review_commit(drt_review *review) {
    drt_history *history = review->history;
    drt_side_record *record = &history->record.sides[review->side];
    commitment c = {review, history, record, &review->windows[review->side], history->record.was_linked};
    const drt_explanation *found = &review->found;
    forget_tentative(&c);
    /* While detectors are left over, any fault may be wrong. */
    uint32_t ripe_layers = found->incomplete ? review->forced_layers : review->ripe_layers;
    for (uint32_t i = 0; i < found->count; i++) {
        take_in_fault(&c, found->faults[i], drt_layer_of(c.window, found->faults[i]) < ripe_layers);
    }
    if (record->erased_layers) {
        record->erased_layers &= (uint32_t)drt_low_ones(c.window->layer_count - ripe_layers);
    }
    if (review->heaviest) {
        add_unseen_risk(&c, review->heaviest);
    }
    if (review->rival_ppb && ripe_layers) {
        add_risk(&c, review->rival_ppb,
                 in_faults(&c, drt_cost_of_odds(review->rival_ppb, DRT_BILLION - review->rival_ppb)));
    }
    if (found->incomplete) {
        fall_back(&c, review->forced_layers != 0);
    }
    if (found->count) {
        drt_note_path(&record->findings, DRT_PATH_HISTORY);
    }
    record->findings.faults = drt_least(drt_most(record->findings.faults, -DRT_MANY_FAULTS), DRT_MANY_FAULTS);
    DRT_ASSERT(!(record->open_layers >> (record->review_due == DRT_FINAL_REVIEW ? 0 : DRT_OLDEST_OPEN_AGE)));
    record->review_due = DRT_NO_REVIEW;
    record->unreviewed = 0;
    record->is_stale = false;
    record->is_in_doubt = review->leaves_doubt;
    record->tentative_error_ppb = review->any_rival_ppb - drt_min(review->any_rival_ppb, review->rival_ppb);
}
