#include "history/tasks.h"

#include "history/links.h"
#include "search/odds.h"

static uint32_t words_of(const drt_guard *guard) {
    return guard->sides[0].index.words;
}

void drt_record_restart(const drt_guard *guard, drt_history *history, uint32_t random_sides) {
    drt_episode *episode = drt_episode_of(history, words_of(guard));
    drt_fill(&history->record, 0,
             (size_t)((uint8_t *)episode - (uint8_t *)&history->record) + drt_episode_bytes(guard));
    for (uint32_t side = 0; side < guard->image->side_count; side++) {
        drt_side_record *record = &history->record.sides[side];
        record->holds_start = true;
        record->confidence = (uint8_t)drt_max(guard->image->sides[side].distance, 2 * guard->t + 1);
        record->starts_open = record->awaits_reference = episode->sides[side].unanchored =
            random_sides >> side & 1;
    }
}

/* That of its layer: 0 for the newest, and less for one to come. */
static int32_t age_of_clue(const drt_side_record *record, uint32_t index) {
    return (int8_t)(uint8_t)(record->layers - 1 - record->clues[index].layer);
}

static void forget_clue(drt_side_record *record, uint32_t index) {
    record->clue_count--;
    drt_move(&record->clues[index], &record->clues[index + 1],
             (record->clue_count - index) * sizeof record->clues[0]);
}

/* The oldest, if all is decided from its layer back. Otherwise the one that makes its fault least likely. */
static uint32_t least_telling_clue(const drt_side_record *record) {
    int32_t oldest_age = age_of_clue(record, 0);
    uint32_t undecided_layers = record->open_layers | record->erased_layers;
    if (oldest_age >= DRT_HELD_LAYERS || (oldest_age > 0 && !(undecided_layers >> (oldest_age - 1)))) {
        return 0;
    }
    uint32_t weakest = 0;
    for (uint32_t i = 1; i < record->clue_count; i++) {
        if (drt_cost_of_clue(record->clues[i]) > drt_cost_of_clue(record->clues[weakest])) {
            weakest = i;
        }
    }
    return weakest;
}

static void make_room_for_layer(drt_side_record *record) {
    DRT_ASSERT(!(record->open_layers >> (DRT_HELD_LAYERS - 1)));
    if (record->held < DRT_HELD_LAYERS) {
        record->held++;
    } else {
        record->holds_start = record->starts_open = false;
        record->classless_layers = (uint8_t)(record->classless_layers - (record->classless_layers > 0));
    }
    record->layers++;
    record->open_layers <<= 1;
    record->erased_layers = record->erased_layers << 1 | (record->coming_erased & 1);
    record->coming_erased >>= 1;
    if (record->awaits_reference) {
        record->classless_layers = record->held;
    }
    while (record->clue_count && age_of_clue(record, 0) >= DRT_HELD_LAYERS) {
        forget_clue(record, 0);
    }
}

static void add_layer(const drt_guard *guard, drt_history *history, const drt_task *task) {
    uint32_t side = task->head.side, words = words_of(guard);
    drt_side_record *record = &history->record.sides[side];
    uint32_t layer = record->layers;
    make_room_for_layer(record);
    record->kinds[layer % DRT_HELD_LAYERS] = task->head.detail;
    record->other_layers[layer % DRT_HELD_LAYERS] = (uint16_t)history->record.sides[!side].layers;
    uint64_t any_lit = 0;
    for (uint32_t word = 0; word < words; word++) {
        uint64_t lit = task->bits.word[word] ^ record->committed.crossing.word[word];
        drt_layer_at(history, words, side, DRT_LIT, layer)[word] = lit;
        drt_layer_at(history, words, side, DRT_OPEN, layer)[word] = lit;
        any_lit |= lit;
    }
    record->committed.crossing = (drt_bits){{0}};
    record->open_layers |= any_lit != 0;
    uint32_t undecided_layers = record->open_layers | record->erased_layers;
    record->is_stale |= undecided_layers != 0;
    record->unreviewed =
        undecided_layers ? (uint8_t)drt_min(record->unreviewed + 1u, DRT_LAYERS_BETWEEN_REVIEWS) : 0;

    drt_episode *episode = drt_episode_of(history, words);
    drt_episode_add_layer(guard, episode, side, task->bits);
    if (task->head.detail >= DRT_KIND_READOUT) {
        record->review_due = DRT_FINAL_REVIEW;
    } else if (drt_episode_is_over(episode)) {
        history->record.judgement_due = true;
        for (uint32_t each = 0; each < guard->image->side_count; each++) {
            history->record.sides[each].review_due = DRT_FINAL_REVIEW;
        }
    } else if (record->unreviewed == DRT_LAYERS_BETWEEN_REVIEWS && undecided_layers >> DRT_AGE_FOR_A_REVIEW) {
        record->review_due = DRT_PROVISIONAL_REVIEW;
    }
}

static void add_clue(const drt_guard *guard, drt_history *history, drt_task_head task) {
    drt_side_record *record = &history->record.sides[task.side];
    uint16_t fault = (uint16_t)(task.number % DRT_PART_DELAYED - 1), delay = task.number >= DRT_PART_DELAYED;
    if (record->clue_count == DRT_MAX_CLUES) {
        forget_clue(record, least_telling_clue(record));
    }
    drt_held_clue clue = {fault, (uint8_t)(record->layers + delay), task.detail};
    record->clues[record->clue_count++] = clue;
    record->coming_erased |= (uint8_t)((drt_cost_of_clue(clue) <= DRT_COST_OF_AN_ERASURE) << delay);
    if (task.detail >= DRT_FREED) {
        drt_episode_add_erased(guard, drt_episode_of(history, words_of(guard)), task.side,
                               (drt_erased){fault, (int16_t)(-1 - delay), 0});
    }
}

/* The error up to the accepted round is taken to be the canonical recovery of its syndrome. Any other class
 * would do as well for one block, but the guard, and each block that a gate joins, must use the same. */
static void take_reference(const drt_guard *guard, drt_history *history, const drt_task *task) {
    uint32_t side = task->head.side;
    drt_side_record *record = &history->record.sides[side];
    drt_episode *episode = drt_episode_of(history, words_of(guard));
    record->awaits_reference = false;
    record->classless_layers = (uint8_t)(record->held - drt_min(task->head.detail, record->held));
    record->is_stale = true;
    record->committed.logical_class = record->class_before_episode = 0;
    if (task->head.number == DRT_UNSURE_REFERENCE) {
        drt_episode_stir(guard, episode, side);
    } else {
        drt_episode_anchor(guard, episode, side, task->bits, task->head.number);
    }
}

static bool accept(drt_history *history, const drt_task *task) {
    drt_side_record *record = &history->record.sides[task->head.side];
    if (record->is_stale || !record->layers_since_accepted) {
        record->accepted_rest = (drt_bits){{0}};
        record->accepted_class = 0;
    }
    if (!drt_require_review(record, DRT_PROVISIONAL_REVIEW)) {
        record->layers_since_accepted = task->head.detail;
        return false;
    }
    drt_bits crossing = bits_xor(record->committed.crossing, record->tentative.crossing);
    record->layers_since_accepted = 0;
    record->since_accepted = task->bits;
    record->accepted_rest = bits_xor(record->accepted_rest, bits_xor(task->bits, crossing));
    record->accepted_class ^= record->committed.logical_class ^ record->tentative.logical_class;
    record->accepted_findings = record->findings;
    record->findings = (drt_findings){0};
    return true;
}

static void exchange_sides(const drt_guard *guard, drt_history *history) {
    drt_record_head *record = &history->record;
    size_t side_words = drt_detector_words(words_of(guard));
    drt_swap(&record->sides[0], &record->sides[1], sizeof record->sides[0]);
    drt_swap(history->detectors, history->detectors + side_words, side_words * sizeof(uint64_t));
    drt_episode_exchange_sides(guard, drt_episode_of(history, words_of(guard)));
    for (uint32_t link = 0; link < DRT_MAX_LINKS; link++) {
        record->outgoing[link].side ^= 1;
        record->incoming[link].side ^= 1;
    }
}

bool drt_carry_out(const drt_guard *guard, drt_history *history, const drt_task *task) {
    switch (task->head.kind) {
    case DRT_TASK_LAYER:
        add_layer(guard, history, task);
        return true;
    case DRT_TASK_CLUE:
        add_clue(guard, history, task->head);
        return true;
    case DRT_TASK_ERASURE:
        drt_episode_add_erasure(guard, drt_episode_of(history, words_of(guard)));
        return true;
    case DRT_TASK_REFERENCE:
        take_reference(guard, history, task);
        return true;
    case DRT_TASK_ACCEPT:
        return accept(history, task);
    case DRT_TASK_RESTART:
        drt_record_restart(guard, history, task->head.detail);
        return true;
    case DRT_TASK_EXCHANGE_SIDES:
        exchange_sides(guard, history);
        return true;
    case DRT_TASK_GATE:
        return drt_join_at_gate(guard, history, task);
    default:
        DRT_ASSERT(task->head.kind == DRT_TASK_GIVE);
        return drt_give_to_receiver(guard, history, task);
    }
}

void drt_take_verdict(drt_side_record *record, drt_verdict verdict) {
    if (verdict.correction) {
        /* The guard and the search disagree, and each has its reasons. */
        record->committed.logical_class ^= verdict.correction;
        record->error_ppb = DRT_BILLION / 2;
        record->confidence = 0;
    }
    drt_note_path(&record->findings, verdict.fell_back ? DRT_PATH_FALLBACK : DRT_PATH_NONE);
}

/* Returns false if the side's episode goes on. One that the guarantee does not cover does so until the source
 * of each gate has had its say. */
static bool judge_side(const drt_guard *guard, drt_history *history, uint32_t side) {
    drt_episode *episode = drt_episode_of(history, words_of(guard));
    drt_side_record *record = &history->record.sides[side];
    if (bits_any(record->committed.crossing)) {
        /* Under odd rates, the search can explain an error by wrong results that never end. */
        record->committed.logical_class ^=
            drt_space_decode(guard->sides[side].space, record->committed.crossing).logical_class;
        record->committed.crossing = (drt_bits){{0}};
        record->faults_in_episode = DRT_MANY_FAULTS;
    }
    drt_claim claim = {record->committed.logical_class ^ record->class_before_episode,
                       record->faults_in_episode};
    drt_verdict verdict = drt_guard_judge(guard, episode, side, claim);
    if (verdict.exceeds_t && history->record.judgement_due && drt_awaits_a_source(history, side)) {
        episode->sides[side].exceeds_t = true;
        return false;
    }
    drt_take_verdict(record, verdict);
    record->class_before_episode = record->committed.logical_class;
    record->faults_in_episode = 0;
    drt_incoming_link *links = history->record.incoming;
    for (drt_incoming_link *link = links; link < links + DRT_MAX_LINKS; link++) {
        link->is_live &= link->side != side;
    }
    return true;
}

void drt_judge_episode(const drt_guard *guard, drt_history *history, uint32_t final_sides) {
    drt_episode *episode = drt_episode_of(history, words_of(guard));
    uint32_t kept_sides = 0;
    for (uint32_t side = 0; side < 2; side++) {
        if (final_sides >> side & 1 && !judge_side(guard, history, side)) {
            kept_sides |= 1u << side;
        }
    }
    drt_episode_end(guard, episode, kept_sides);
    for (uint32_t side = 0; side < 2; side++) {
        episode->sides[side].unanchored |= history->record.sides[side].awaits_reference;
    }
    history->record.judgement_due = false;
}
