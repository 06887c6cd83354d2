#include "history/history.h"

#include "history/sureness.h"

/* A link lasts until its source has had so many layers after the gate. Later ones hardly change what came
 * before. */
#define LAYERS_OF_A_LINK 6

drt_worker *drt_worker_take(const drt_image *image, const drt_settings *settings,
                            const drt_space_decoder *const spaces[2], drt_arena *arena,
                            size_t *history_bytes) {
    drt_worker unplaced, *place = drt_arena_take(arena, sizeof *place), *worker = place ? place : &unplaced;
    worker->words = drt_layer_words(image);
    worker->first = worker->last = NULL;
    worker->backlog = (drt_backlog){0};
    uint32_t limit = settings->history_limit ? settings->history_limit : DRT_DEFAULT_HISTORY_LIMIT;
    drt_guard_init(&worker->guard, image, spaces, limit, arena);
    drt_review_init(&worker->review, &worker->guard, settings, arena);
    *history_bytes = drt_history_bytes(worker);
    return place;
}

size_t drt_history_bytes(const drt_worker *worker) {
    return sizeof(drt_history) + 2 * drt_detector_words(worker->words) * sizeof(uint64_t) +
           drt_episode_bytes(&worker->guard);
}

void drt_history_open(drt_worker *worker, drt_history *history) {
    drt_fill(&history->backlog, 0, offsetof(drt_block_backlog, words));
    drt_fill(&history->intake, 0, sizeof history->intake);
    drt_record_restart(&worker->guard, history, 0);
}

void drt_history_prepare(drt_worker *worker, drt_history *history, uint32_t random_side) {
    DRT_ASSERT(!history->intake.live_links);
    drt_fill(&history->intake, 0, sizeof history->intake);
    history->intake.sides[random_side].has_no_syndrome = true;
    drt_add_task(worker, history,
                 (drt_task_head){.kind = DRT_TASK_RESTART, .detail = (uint8_t)(1 << random_side)}, NULL);
}

DRT_INLINE void add_task_with_bits(drt_worker *worker, drt_history *history, drt_task_head head,
                                   drt_bits bits) {
    head.words = (uint8_t)(bits_any(bits) ? worker->words : 0);
    drt_add_task(worker, history, head, bits.word);
}

void drt_history_add_clue(drt_worker *worker, drt_history *history, uint32_t side, uint16_t part,
                          uint32_t sureness, bool is_erased) {
    uint32_t cost = drt_min(sureness, DRT_FREED - 1) + (is_erased ? DRT_FREED : 0);
    drt_add_task(worker, history, (drt_task_head){DRT_TASK_CLUE, (uint8_t)side, (uint8_t)cost, 0, part},
                 NULL);
}

void drt_history_add_erasure(drt_worker *worker, drt_history *history) {
    drt_add_task(worker, history, (drt_task_head){.kind = DRT_TASK_ERASURE}, NULL);
}

DRT_INLINE void add_layer(drt_worker *worker, drt_history *history, uint32_t side, const drt_bits *key,
                          uint32_t first_kind) {
    drt_side_intake *intake = &history->intake.sides[side];
    drt_bits syndrome_mask = worker->guard.sides[side].space->syndrome_mask,
             lit = bits_xor(*key, intake->pending);
    if (intake->has_no_syndrome) {
        lit = bits_without(lit, syndrome_mask);
    }
    drt_task_head head = {
        .kind = DRT_TASK_LAYER, .side = (uint8_t)side, .detail = (uint8_t)(first_kind + intake->flag_halves)};
    intake->pending = bits_and(*key, syndrome_mask);
    intake->flag_halves = 0;
    intake->has_no_syndrome = false;
    add_task_with_bits(worker, history, head, lit);
    drt_link_intake *links = history->intake.links;
    for (drt_link_intake *link = links; history->intake.live_links && link < links + DRT_MAX_LINKS; link++) {
        link->layers_left = (uint8_t)(link->layers_left - (link->side == side && link->layers_left));
    }
}

void drt_history_add_layer(drt_worker *worker, drt_history *history, uint32_t side, const drt_bits *key) {
    add_layer(worker, history, side, key, 0);
}

void drt_history_take_reference(drt_worker *worker, drt_history *history, uint32_t side, drt_bits reference,
                                uint32_t age, uint32_t spent) {
    drt_task_head head = {DRT_TASK_REFERENCE, (uint8_t)side, (uint8_t)age, 0, spent};
    add_task_with_bits(worker, history, head, bits_xor(reference, history->intake.sides[side].pending));
}

void drt_history_accept(drt_worker *worker, drt_history *history, uint32_t side, drt_bits accepted,
                        uint32_t age) {
    drt_task_head head = {.kind = DRT_TASK_ACCEPT, .side = (uint8_t)side, .detail = (uint8_t)age};
    add_task_with_bits(worker, history, head, bits_xor(accepted, history->intake.sides[side].pending));
}

/* `rest` is the space decoder's share. */
static drt_answer answer_from(uint32_t logical_class, drt_findings findings, drt_answer rest) {
    int32_t weight = drt_least(drt_most(findings.faults + rest.weight, 0), UINT8_MAX);
    return (drt_answer){.logical_class = logical_class ^ rest.logical_class,
                        .weight = (uint8_t)weight,
                        .path = (uint8_t)drt_max(findings.path, rest.path),
                        .guess = findings.guess || rest.guess};
}

drt_answer drt_history_estimate(drt_worker *worker, drt_history *history, uint32_t side) {
    drt_catch_up(worker, history);
    const drt_side_record *record = &history->record.sides[side];
    drt_answer rest = drt_space_decode(worker->guard.sides[side].space, record->accepted_rest);
    return answer_from(record->accepted_class, record->accepted_findings, rest);
}

drt_answer drt_history_read_out(drt_worker *worker, drt_history *history, uint32_t side,
                                const drt_bits *syndrome, uint32_t *error_ppb) {
    add_layer(worker, history, side, syndrome, DRT_KIND_READOUT);
    drt_catch_up(worker, history);
    if (drt_episode_of(history, worker->words)->under_way) {
        drt_judge_episode(&worker->guard, history, 1u << side);
    }
    const drt_side_record *record = &history->record.sides[side];
    drt_answer answer = answer_from(record->committed.logical_class, record->findings, (drt_answer){0});
    answer.gap = record->confidence;
    *error_ppb = record->error_ppb;
    return answer;
}

void drt_history_settle(drt_worker *worker, drt_history *history, drt_answer answers[2]) {
    const drt_guard *guard = &worker->guard;
    drt_side_record *records = history->record.sides;
    drt_catch_up(worker, history);
    for (uint32_t side = 0; side < guard->image->side_count; side++) {
        records[side].review_due = DRT_FINAL_REVIEW;
    }
    drt_enlist(worker, history);
    drt_catch_up(worker, history);

    const drt_episode *episode = drt_episode_of(history, worker->words);
    for (uint32_t side = 0; side < guard->image->side_count; side++) {
        drt_side_record *record = &records[side];
        drt_answer rest = drt_space_decode(guard->sides[side].space,
                                           bits_xor(record->since_accepted, record->committed.crossing));
        uint32_t claimed_class =
            record->committed.logical_class ^ rest.logical_class ^ record->class_before_episode;
        drt_take_verdict(record,
                         drt_guard_judge_now(guard, episode, side, claimed_class, record->since_accepted));
        record->error_ppb =
            drt_either_chance_ppb(record->error_ppb, drt_space_error_ppb(guard->sides[side].space, rest));
        answers[side] = answer_from(record->committed.logical_class, record->findings, rest);
    }
}

void drt_history_rebase(drt_worker *worker, drt_history *history, const uint32_t classes[2],
                        const drt_bits keys[2], uint32_t random_sides) {
    DRT_ASSERT(!history->intake.live_links);
    drt_catch_up(worker, history);
    drt_side_record *records = history->record.sides;
    uint32_t errors_ppb[2] = {records[0].error_ppb, records[1].error_ppb};
    uint8_t confidences[2] = {records[0].confidence, records[1].confidence};
    drt_record_restart(&worker->guard, history, random_sides);
    for (uint32_t side = 0; side < worker->guard.image->side_count; side++) {
        drt_side_record *record = &records[side];
        record->committed.logical_class = record->class_before_episode = record->accepted_class =
            classes[side];
        record->error_ppb = errors_ppb[side];
        record->confidence = confidences[side];
        /* The next layer also lights what the faults after the accepted round have left. */
        history->intake.sides[side] = (drt_side_intake){keys[side], 2, random_sides >> side & 1};
    }
}

/* ---- Gates ---- */

void drt_history_exchange_sides(drt_worker *worker, drt_history *history) {
    drt_intake *intake = &history->intake;
    drt_swap(&intake->sides[0], &intake->sides[1], sizeof intake->sides[0]);
    for (uint32_t link = 0; link < DRT_MAX_LINKS; link++) {
        intake->links[link].side ^= 1;
    }
    drt_add_task(worker, history, (drt_task_head){.kind = DRT_TASK_EXCHANGE_SIDES}, NULL);
}

/* Returns the source's new link. */
static uint32_t link_intakes(drt_gate_block source, uint32_t from_side, drt_gate_block receiver,
                             uint32_t to_side, uint64_t stamp) {
    drt_intake *intake = &source.history->intake;
    uint32_t link = intake->next_link;
    DRT_ASSERT(!intake->links[link].is_live);
    intake->links[link] =
        (drt_link_intake){receiver.number, stamp, (uint8_t)from_side, LAYERS_OF_A_LINK, true};
    intake->next_link = (uint8_t)((link + 1) % DRT_MAX_LINKS);
    intake->live_links++;
    drt_history_add_flags(receiver.history, to_side, intake->sides[from_side].pending, true);
    return link;
}

void drt_history_gate(drt_worker *worker, drt_gate_block control, drt_gate_block target, uint64_t stamp) {
    bool is_s = control.history == target.history;
    uint32_t links = link_intakes(control, 0, target, is_s, stamp);
    if (!is_s) {
        links += 256 * link_intakes(target, 1, control, 1, stamp);
    }
    drt_add_meeting(worker, control.history, (drt_task_head){.kind = DRT_TASK_GATE, .number = links},
                    target.history, stamp);
}

void drt_history_give(drt_worker *worker, drt_history *source, uint32_t link, drt_history *receiver,
                      bool ends_link) {
    drt_link_intake *intake = &source->intake.links[link];
    DRT_ASSERT(intake->is_live);
    intake->is_live = receiver && !ends_link;
    source->intake.live_links = (uint8_t)(source->intake.live_links - !intake->is_live);
    drt_task_head head = {.kind = DRT_TASK_GIVE, .detail = !intake->is_live, .number = link};
    /* With no receiver it meets itself, under a stamp that it does not have, only to end the link. */
    drt_add_meeting(worker, source, head, receiver ? receiver : source,
                    receiver ? intake->stamp : ~intake->stamp);
}
