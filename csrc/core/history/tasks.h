/* What a request leaves to be done later, and how each such task changes the record. */
#ifndef DRT_TASKS_H
#define DRT_TASKS_H

#include "history/state.h"

typedef enum {
    DRT_TASK_LAYER,     /* `detail`: its kind. `bits`: what it lights. */
    DRT_TASK_CLUE,      /* `number`: a fault and its delay, as in drt_image_parts. `detail`: the held cost. */
    DRT_TASK_ERASURE,   /* One heralded operation. Its clues follow. */
    DRT_TASK_REFERENCE, /* `detail`: the age of the accepted layer. `number`, `bits`: see drt_episode_anchor.
                         */
    DRT_TASK_ACCEPT,    /* `detail`: the age of the accepted layer. `bits`: the sum of those after it. */
    DRT_TASK_RESTART,   /* `detail`: bit i says that side i is random. */
    DRT_TASK_EXCHANGE_SIDES,
    /* The rest are meetings. Each is in the backlogs of two blocks, or once in that of a block with itself,
     * and waits until it is the first in both. They went in together, so no two blocks can wait for each
     * other. */
    DRT_TASK_GATE,   /* Of a CNOT's control, or of an S. `number`: the outgoing link of each, as two bytes. */
    DRT_TASK_GIVE,   /* `number`: the outgoing link. `detail`: 1 if this ends it. */
    DRT_TASK_ATTEND, /* The other block of either. */
} drt_task_kind;

/* For a reference that may be wrong, in place of the faults spent. */
#define DRT_UNSURE_REFERENCE UINT32_MAX

typedef struct {
    uint8_t kind, side, detail;
    uint8_t words; /* Those of `bits` that the backlog holds. The others are zero. */
    uint32_t number;
} drt_task_head;

typedef struct {
    drt_task_head head;
    drt_bits bits; /* A meeting has the other block's address, and then the link's stamp. */
} drt_task;

static inline drt_history *drt_task_partner(const drt_task *task) {
    return (drt_history *)(uintptr_t)task->bits.word[0];
}

/* Empties the record. Bit i of `random_sides` says that side i's first syndrome is random. */
void drt_record_restart(const drt_guard *guard, drt_history *history, uint32_t random_sides);

/* Makes due a review of this kind, if a task needs one first. Returns whether the side is ready already. */
static inline bool drt_require_review(drt_side_record *record, drt_review_kind kind) {
    bool is_ready = !record->is_stale && !(kind == DRT_THOROUGH_REVIEW && record->is_in_doubt);
    record->review_due = (uint8_t)(is_ready ? DRT_NO_REVIEW : kind);
    return is_ready;
}

/* No review or judgement may be due in the blocks that it concerns. Returns false, with nothing done, if it
 * has made one due that must come first. */
bool drt_carry_out(const drt_guard *guard, drt_history *history, const drt_task *task);

/* Has the guard judge the sides in the mask, after their final reviews, and ends the episode. */
void drt_judge_episode(const drt_guard *guard, drt_history *history, uint32_t final_sides);

/* Takes the guard's correction into the side's class. */
void drt_take_verdict(drt_side_record *record, drt_verdict verdict);

#endif
