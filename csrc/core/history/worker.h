/* Keeps the tasks of all blocks, and carries them out: in slices between requests, or at once for a block
 * whose answer is needed. */
#ifndef DRT_WORKER_H
#define DRT_WORKER_H

#include "history/review.h"
#include "history/tasks.h"

/* What all blocks of an engine share. It must stay in place. */
typedef struct {
    drt_guard guard;
    drt_review review;
    uint32_t words;            /* Of a layer. */
    drt_history *first, *last; /* Those with work, in the order of their turns. */
    drt_backlog backlog;
} drt_worker;

/* Works until the block's backlog has room for so many words, and counts that as a stall. */
void drt_make_room(drt_worker *worker, drt_history *history, uint32_t words);

void drt_enlist(drt_worker *worker, drt_history *history);

/* `bits` has `head.words` words. */
DRT_INLINE void drt_add_task(drt_worker *worker, drt_history *history, drt_task_head head,
                             const uint64_t *bits) {
    drt_block_backlog *backlog = &history->backlog;
    if (backlog->used + 1u + head.words > DRT_BACKLOG_WORDS) {
        drt_make_room(worker, history, 1u + head.words);
    }
    uint32_t at = (uint32_t)backlog->first + backlog->used;
    _Static_assert(sizeof head == sizeof(uint64_t), "A task's head is one word.");
    drt_copy(&backlog->words[at % DRT_BACKLOG_WORDS], &head, sizeof head);
    for (uint32_t word = 0; word < head.words; word++) {
        backlog->words[(at + 1 + word) % DRT_BACKLOG_WORDS] = bits[word];
    }
    backlog->used = (uint16_t)(backlog->used + 1 + head.words);
    if (head.kind == DRT_TASK_LAYER) {
        backlog->layers++;
        if (++worker->backlog.layers > worker->backlog.most_layers) {
            worker->backlog.most_layers = worker->backlog.layers;
        }
    }
    if (!backlog->is_listed) {
        drt_enlist(worker, history);
    }
}

/* Adds a meeting to the backlogs of both blocks, which may be the same. */
void drt_add_meeting(drt_worker *worker, drt_history *host, drt_task_head head, drt_history *guest,
                     uint64_t stamp);

/* Returns whether any work is left. */
bool drt_worker_run(drt_worker *worker, drt_steps steps);

/* Does all of one block's work, and as much of others' as its meetings need. */
void drt_catch_up(drt_worker *worker, drt_history *history);

/* For a block that closes. It does only the work that other blocks depend on. */
void drt_drop_work(drt_worker *worker, drt_history *history);

#endif
