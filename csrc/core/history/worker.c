#include "history/worker.h"

#define MEETING_WORDS 2
#define STEPS_TO_JUDGE 8 /* Usually. The guard's searches are not sliced. */

void drt_enlist(drt_worker *worker, drt_history *history) {
    drt_block_backlog *backlog = &history->backlog;
    DRT_ASSERT(!backlog->is_listed);
    backlog->is_listed = true;
    backlog->previous = worker->last;
    backlog->next = NULL;
    *(worker->last ? &worker->last->backlog.next : &worker->first) = history;
    worker->last = history;
}

static void unlist(drt_worker *worker, drt_history *history) {
    drt_block_backlog *backlog = &history->backlog;
    DRT_ASSERT(backlog->is_listed);
    *(backlog->previous ? &backlog->previous->backlog.next : &worker->first) = backlog->next;
    *(backlog->next ? &backlog->next->backlog.previous : &worker->last) = backlog->previous;
    backlog->is_listed = false;
}

/* Whether something must be done before the next task. */
static bool has_something_due(const drt_history *history) {
    const drt_record_head *record = &history->record;
    return record->sides[0].review_due || record->sides[1].review_due || record->judgement_due;
}

static void unlist_if_done(drt_worker *worker, drt_history *history) {
    if (!history->backlog.used && !has_something_due(history)) {
        history->backlog.first = 0; /* So a short backlog stays within the same few cache lines. */
        unlist(worker, history);
    }
}

/* It fills the task in place. To copy one just after its words were written would stall the processor. */
DRT_INLINE void read_first_task(const drt_history *history, drt_task *task) {
    const drt_block_backlog *backlog = &history->backlog;
    DRT_ASSERT(backlog->used);
    drt_copy(&task->head, &backlog->words[backlog->first], sizeof task->head);
    task->bits = (drt_bits){{0}};
    for (uint32_t word = 0; word < task->head.words; word++) {
        task->bits.word[word] = backlog->words[(backlog->first + 1 + word) % DRT_BACKLOG_WORDS];
    }
}

static void remove_task(drt_worker *worker, drt_history *history, drt_task_head head) {
    drt_block_backlog *backlog = &history->backlog;
    backlog->first = (uint16_t)((backlog->first + 1u + head.words) % DRT_BACKLOG_WORDS);
    backlog->used = (uint16_t)(backlog->used - 1 - head.words);
    if (head.kind == DRT_TASK_LAYER) {
        backlog->layers--;
        worker->backlog.layers--;
    } else if (head.kind >= DRT_TASK_GATE) {
        backlog->meetings--;
    }
    unlist_if_done(worker, history);
}

static void do_what_is_due(drt_worker *worker, drt_history *history, drt_steps *steps) {
    const drt_side_record *sides = history->record.sides;
    if (sides[0].review_due || sides[1].review_due) {
        if (!drt_review_run(&worker->review, history, !sides[0].review_due, steps)) {
            return;
        }
    } else {
        drt_judge_episode(&worker->guard, history, (1u << worker->guard.image->side_count) - 1);
        *steps -= STEPS_TO_JUDGE;
    }
    /* It goes to the back, so that no block waits for the whole backlog of another. */
    unlist(worker, history);
    drt_enlist(worker, history);
    unlist_if_done(worker, history);
}

static bool is_waiting_for(const drt_history *history, const drt_history *partner) {
    if (has_something_due(history)) {
        return false;
    }
    drt_task task;
    read_first_task(history, &task);
    return task.head.kind >= DRT_TASK_GATE && drt_task_partner(&task) == partner;
}

/* Does the next thing that brings this block nearer to an empty backlog. That can be another block's. */
static void advance(drt_worker *worker, drt_history *history, drt_steps *steps) {
    while (!has_something_due(history)) {
        drt_task task;
        read_first_task(history, &task);
        drt_history *guest = task.head.kind >= DRT_TASK_GATE ? drt_task_partner(&task) : history;
        if (guest != history && (task.head.kind == DRT_TASK_ATTEND || !is_waiting_for(guest, history))) {
            history = guest;
            continue;
        }
        *steps -= task.head.kind == DRT_TASK_GATE ? STEPS_TO_JUDGE : 1;
        if (drt_carry_out(&worker->guard, history, &task)) {
            remove_task(worker, history, task.head);
            if (guest != history) {
                read_first_task(guest, &task);
                remove_task(worker, guest, task.head);
            }
        }
        return;
    }
    do_what_is_due(worker, history, steps);
}

bool drt_worker_run(drt_worker *worker, drt_steps steps) {
    while (worker->first && steps > 0) {
        advance(worker, worker->review.history ? worker->review.history : worker->first, &steps);
    }
    return worker->first != NULL;
}

void drt_catch_up(drt_worker *worker, drt_history *history) {
    for (drt_steps steps = DRT_ENDLESS_STEPS; history->backlog.is_listed;) {
        advance(worker, history, &steps);
    }
}

void drt_make_room(drt_worker *worker, drt_history *history, uint32_t words) {
    worker->backlog.stalls += history->backlog.used + words > DRT_BACKLOG_WORDS;
    for (drt_steps steps = DRT_ENDLESS_STEPS; history->backlog.used + words > DRT_BACKLOG_WORDS;) {
        advance(worker, history, &steps);
    }
}

static void add_own_half(drt_worker *worker, drt_history *history, drt_task_head head, drt_history *partner,
                         uint64_t stamp) {
    uint64_t bits[MEETING_WORDS] = {(uintptr_t)partner, stamp};
    head.words = MEETING_WORDS;
    drt_add_task(worker, history, head, bits);
    history->backlog.meetings++;
}

void drt_add_meeting(drt_worker *worker, drt_history *host, drt_task_head head, drt_history *guest,
                     uint64_t stamp) {
    /* No work may be done while only one of them has it. */
    drt_make_room(worker, host, 1 + MEETING_WORDS);
    drt_make_room(worker, guest, 1 + MEETING_WORDS);
    add_own_half(worker, host, head, guest, stamp);
    if (guest != host) {
        add_own_half(worker, guest, (drt_task_head){.kind = DRT_TASK_ATTEND}, host, stamp);
    }
}

void drt_drop_work(drt_worker *worker, drt_history *history) {
    for (drt_steps steps = DRT_ENDLESS_STEPS; history->backlog.meetings;) {
        advance(worker, history, &steps);
    }
    if (history->backlog.is_listed) {
        unlist(worker, history);
    }
    if (worker->review.history == history) {
        worker->review.history = NULL;
    }
    worker->backlog.layers -= history->backlog.layers;
}
