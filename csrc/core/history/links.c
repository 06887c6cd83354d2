#include "history/links.h"

#include "search/odds.h"

bool drt_link_awaits_its_source(const drt_record_head *record, const drt_incoming_link *link, uint32_t side) {
    return link->is_live && link->side == side && !link->has_heard &&
           record->sides[side].layers - link->gate_layer < DRT_OLDEST_OPEN_AGE;
}

bool drt_awaits_a_source(const drt_history *history, uint32_t side) {
    const drt_record_head *record = &history->record;
    for (const drt_incoming_link *link = record->incoming; link < record->incoming + DRT_MAX_LINKS; link++) {
        if (drt_link_awaits_its_source(record, link, side)) {
            return true;
        }
    }
    return false;
}

static void add_findings(drt_findings *sum, drt_findings more) {
    drt_note_path(sum, (drt_path)more.path);
    sum->guess |= more.guess;
}

static void link_sides(drt_history *source, uint32_t from_side, uint32_t link, drt_history *receiver,
                       uint32_t to_side, uint64_t stamp) {
    const drt_side_record *from = &source->record.sides[from_side];
    drt_side_record *to = &receiver->record.sides[to_side];
    drt_add_effect(&to->committed, from->committed);
    drt_add_effect(&to->committed, from->tentative);
    to->class_before_episode ^= from->class_before_episode;
    to->since_accepted = bits_xor(to->since_accepted, from->since_accepted);
    to->accepted_rest = bits_xor(to->accepted_rest, from->accepted_rest);
    to->accepted_class ^= from->accepted_class;
    to->error_ppb = drt_either_chance_ppb(to->error_ppb, from->error_ppb);
    to->confidence = (uint8_t)drt_min(to->confidence, from->confidence);
    add_findings(&to->findings, from->findings);

    source->record.outgoing[link] = (drt_outgoing_link){.owed = from->tentative,
                                                        .tentative = from->tentative,
                                                        .gate_layer = from->layers,
                                                        .serial = source->record.next_serial++,
                                                        .side = (uint8_t)from_side,
                                                        .is_live = true};
    drt_record_head *head = &receiver->record;
    head->incoming[head->next_incoming] = (drt_incoming_link){.stamp = stamp,
                                                              .gate_layer = to->layers,
                                                              .serial = head->next_serial++,
                                                              .side = (uint8_t)to_side,
                                                              .is_live = true};
    head->next_incoming = (uint8_t)((head->next_incoming + 1) % DRT_MAX_LINKS);
    source->record.was_linked = head->was_linked = true;
}

bool drt_join_at_gate(const drt_guard *guard, drt_history *control, const drt_task *task) {
    drt_history *target = drt_task_partner(task);
    uint32_t words = guard->sides[0].index.words;
    uint64_t stamp = task->bits.word[1];
    if (!drt_require_review(&control->record.sides[0], DRT_THOROUGH_REVIEW) ||
        !drt_require_review(&target->record.sides[1], DRT_THOROUGH_REVIEW)) {
        return false;
    }
    if (control == target) {
        link_sides(control, 0, task->head.number % 256, control, 1, stamp);
        drt_guard_s(guard, drt_episode_of(control, words));
    } else {
        link_sides(control, 0, task->head.number % 256, target, 0, stamp);
        link_sides(target, 1, task->head.number / 256, control, 1, stamp);
        drt_guard_cnot(guard, drt_episode_of(control, words), drt_episode_of(target, words));
    }
    return true;
}

/* What came in at one gate has gone on through each later gate. */
static void pass_on(drt_history *receiver, const drt_incoming_link *from, drt_effect change,
                    uint32_t error_ppb) {
    drt_outgoing_link *links = receiver->record.outgoing;
    for (drt_outgoing_link *link = links; link < links + DRT_MAX_LINKS; link++) {
        if (link->is_live && link->side == from->side && (int32_t)(link->serial - from->serial) > 0) {
            bool is_at_once = link->gate_layer == from->gate_layer;
            drt_add_effect(&link->owed,
                           is_at_once ? change : (drt_effect){.logical_class = change.logical_class});
            link->owed_error_ppb = drt_either_chance_ppb(link->owed_error_ppb, error_ppb);
        }
    }
}

static void receive(const drt_guard *guard, drt_history *receiver, const drt_incoming_link *link,
                    drt_effect change, uint32_t error_ppb) {
    drt_side_record *record = &receiver->record.sides[link->side];
    /* These two change nothing, unless saved states from elsewhere have linked sides of different shapes. */
    change.crossing = bits_and(change.crossing, guard->sides[link->side].space->syndrome_mask);
    change.logical_class &= (uint32_t)drt_low_ones(guard->image->sides[link->side].class_bits);
    uint32_t words = guard->sides[0].index.words, layers_since = record->layers - link->gate_layer;
    if (layers_since == 0) {
        record->committed.crossing = bits_xor(record->committed.crossing, change.crossing);
    } else if (layers_since > drt_min(record->held, DRT_OLDEST_OPEN_AGE)) {
        /* It is too late to search there. This side has explained the difference by errors of its own. */
        change.logical_class ^=
            drt_space_decode(guard->sides[link->side].space, change.crossing).logical_class;
        change.crossing = (drt_bits){{0}};
    } else if (bits_any(change.crossing)) {
        for (uint32_t word = 0; word < words; word++) {
            drt_layer_at(receiver, words, link->side, DRT_LIT, link->gate_layer)[word] ^=
                change.crossing.word[word];
        }
        drt_toggle_open(receiver, words, link->side, link->gate_layer, &change.crossing);
        record->is_stale = true;
    }
    record->committed.logical_class ^= change.logical_class;
    record->error_ppb = drt_either_chance_ppb(record->error_ppb, error_ppb);
    pass_on(receiver, link, change, error_ppb);
}

bool drt_give_to_receiver(const drt_guard *guard, drt_history *source, const drt_task *task) {
    drt_outgoing_link *link = &source->record.outgoing[task->head.number];
    drt_side_record *from = &source->record.sides[link->side];
    if (!link->is_live) {
        return true;
    }
    if (!drt_require_review(from, DRT_THOROUGH_REVIEW)) {
        return false;
    }
    drt_effect change = link->owed;
    drt_add_effect(&change, link->tentative);
    uint32_t error_ppb = link->owed_error_ppb;
    link->owed = link->tentative;
    link->owed_error_ppb = 0;
    link->is_live = !task->head.detail;

    /* The receiver may have ended its episode, or have been prepared anew. Then the stamp is not there. */
    drt_history *receiver = drt_task_partner(task);
    drt_incoming_link *links = receiver->record.incoming;
    for (drt_incoming_link *to = links; to < links + DRT_MAX_LINKS; to++) {
        if (to->is_live && to->stamp == task->bits.word[1]) {
            /* The receiver may be read out before the source commits its doubtful faults. */
            uint32_t tentative_ppb = to->has_heard ? 0 : from->tentative_error_ppb;
            receive(guard, receiver, to, change, drt_either_chance_ppb(error_ppb, tentative_ppb));
            drt_side_record *record = &receiver->record.sides[to->side];
            record->confidence = (uint8_t)drt_min(record->confidence, from->confidence);
            to->has_heard = true;
            to->is_live = link->is_live;
        }
    }
    return true;
}
