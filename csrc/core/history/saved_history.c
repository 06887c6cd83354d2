#include "history/saved_history.h"

#include "search/odds.h"

#define BACKLOG_BYTES offsetof(drt_history, intake)

size_t drt_saved_history_bytes(const drt_worker *worker) {
    return drt_history_bytes(worker) - BACKLOG_BYTES;
}

void drt_history_save(drt_worker *worker, drt_history *history, uint8_t *bytes) {
    drt_catch_up(worker, history);
    drt_copy(bytes, (const uint8_t *)history + BACKLOG_BYTES, drt_saved_history_bytes(worker));
}

/* What the fields of a side may hold. */
typedef struct {
    drt_bits key_mask, syndrome_mask;
    uint64_t highest_class, fault_count;
} limits;

static limits limits_of(const drt_image *image, uint32_t side) {
    const drt_image_side *layout = &image->sides[side];
    if (side >= image->side_count) {
        return (limits){{{0}}, {{0}}, 0, 0};
    }
    return (limits){bits_low_ones(layout->syndrome_bits + layout->flag_bits),
                    bits_low_ones(layout->syndrome_bits), drt_low_ones(layout->class_bits),
                    layout->faults.count};
}

static bool effect_is_sound(drt_effect effect, const limits *of) {
    return bits_within(effect.crossing, of->syndrome_mask) && effect.logical_class <= of->highest_class;
}

static bool findings_are_sound(const drt_findings *findings) {
    return findings->faults >= -DRT_MANY_FAULTS && findings->faults <= DRT_MANY_FAULTS &&
           findings->path <= DRT_PATH_CANONICAL && drt_is_bool(&findings->guess);
}

static bool totals_are_sound(const drt_side_record *record, const limits *of) {
    return effect_is_sound(record->committed, of) && effect_is_sound(record->tentative, of) &&
           (record->class_before_episode | record->accepted_class) <= of->highest_class &&
           bits_within(record->since_accepted, of->key_mask) &&
           bits_within(record->accepted_rest, of->key_mask) && record->tentative_faults <= DRT_MANY_FAULTS &&
           record->faults_in_episode <= DRT_MANY_FAULTS && findings_are_sound(&record->findings) &&
           findings_are_sound(&record->accepted_findings) &&
           drt_max(record->error_ppb, record->tentative_error_ppb) <= DRT_BILLION / 2;
}

static bool layers_are_sound(drt_history *history, uint32_t words, uint32_t side, const limits *of) {
    const drt_side_record *record = &history->record.sides[side];
    bool sound = record->held <= DRT_HELD_LAYERS && record->classless_layers <= record->held &&
                 !record->review_due && !record->layers_since_accepted &&
                 record->unreviewed <= DRT_LAYERS_BETWEEN_REVIEWS && drt_is_bool(&record->is_stale) &&
                 drt_is_bool(&record->is_in_doubt) && drt_is_bool(&record->holds_start) &&
                 drt_is_bool(&record->starts_open) && drt_is_bool(&record->awaits_reference) &&
                 !((record->open_layers | record->erased_layers) >>
                   drt_min(DRT_OLDEST_OPEN_AGE + record->unreviewed, drt_min(record->held, 31)));
    for (uint32_t age = 0; sound && age < DRT_HELD_LAYERS; age++) {
        uint32_t layer = record->layers - 1 - age;
        drt_bits lit = {{0}}, open = {{0}};
        drt_copy(lit.word, drt_layer_at(history, words, side, DRT_LIT, layer), words * sizeof(uint64_t));
        drt_copy(open.word, drt_layer_at(history, words, side, DRT_OPEN, layer), words * sizeof(uint64_t));
        bool is_random = record->starts_open && age + 1 == record->held;
        sound = record->kinds[layer % DRT_HELD_LAYERS] < DRT_LAYER_KINDS && bits_within(lit, of->key_mask) &&
                bits_within(open, of->key_mask) && bits_any(open) == (record->open_layers >> age & 1) &&
                (age < record->held || !bits_any(open)) &&
                !(is_random && bits_any(bits_and(open, of->syndrome_mask)));
    }
    return sound;
}

static bool clues_are_sound(const drt_side_record *record, const limits *of) {
    bool sound = record->clue_count <= DRT_MAX_CLUES;
    for (uint32_t i = 0; sound && i < record->clue_count; i++) {
        sound = record->clues[i].fault < of->fault_count;
    }
    return sound;
}

/* A random first syndrome that is still to come must light nothing. */
static bool start_is_sound(const drt_side_intake *intake, const drt_side_record *record) {
    return !record->starts_open || record->held ||
           (intake->has_no_syndrome && !bits_any(record->committed.crossing));
}

static bool side_is_sound(drt_history *history, uint32_t words, uint32_t side, const limits *of) {
    const drt_side_intake *intake = &history->intake.sides[side];
    const drt_side_record *record = &history->record.sides[side];
    return bits_within(intake->pending, of->key_mask) && intake->flag_halves <= DRT_MANY_FLAG_HALVES &&
           drt_is_bool(&intake->has_no_syndrome) && totals_are_sound(record, of) &&
           layers_are_sound(history, words, side, of) && clues_are_sound(record, of) &&
           start_is_sound(intake, record);
}

static bool links_are_sound(const drt_image *image, const drt_history *history) {
    const drt_record_head *record = &history->record;
    uint32_t live = 0;
    for (uint32_t i = 0; i < DRT_MAX_LINKS; i++) {
        const drt_link_intake *intake = &history->intake.links[i];
        const drt_outgoing_link *outgoing = &record->outgoing[i];
        const drt_incoming_link *incoming = &record->incoming[i];
        if (!drt_is_bool(&intake->is_live) || !drt_is_bool(&outgoing->is_live) ||
            !drt_is_bool(&incoming->is_live) || !drt_is_bool(&incoming->has_heard) ||
            (intake->side | outgoing->side | incoming->side) > 1 ||
            (image->side_count == 1 && (intake->is_live || outgoing->is_live || incoming->is_live))) {
            return false;
        }
        limits of = limits_of(image, outgoing->side);
        if (!effect_is_sound(outgoing->owed, &of) || !effect_is_sound(outgoing->tentative, &of) ||
            outgoing->owed_error_ppb > DRT_BILLION / 2) {
            return false;
        }
        live += intake->is_live;
    }
    return history->intake.live_links == live && history->intake.next_link < DRT_MAX_LINKS &&
           record->next_incoming < DRT_MAX_LINKS && drt_is_bool(&record->was_linked);
}

bool drt_history_load(drt_worker *worker, drt_history *history, const uint8_t *bytes) {
    const drt_image *image = worker->guard.image;
    drt_history_open(worker, history);
    drt_copy((uint8_t *)history + BACKLOG_BYTES, bytes, drt_saved_history_bytes(worker));
    limits of[2] = {limits_of(image, 0), limits_of(image, 1)};
    return drt_is_bool(&history->record.judgement_due) && !history->record.judgement_due &&
           side_is_sound(history, worker->words, 0, &of[0]) &&
           side_is_sound(history, worker->words, 1, &of[1]) && links_are_sound(image, history) &&
           drt_episode_is_sound(&worker->guard, drt_episode_of(history, worker->words));
}
