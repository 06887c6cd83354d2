/* The history decoder: finds the likeliest faults of all of a block's rounds, as the rounds come.
 *
 * These calls only leave tasks, unless they return an answer. state.h shows the way from there. The search
 * weighs faults and promises nothing. So the guard is told all, and has the last word. */
#ifndef DRT_HISTORY_H
#define DRT_HISTORY_H

#include "history/worker.h"

/* cffi: begin */

#define DRT_DEFAULT_HISTORY_LIMIT 20000

/* cffi: end */

/* Takes a worker from the arena, and gives the size of a block's history. NULL if the arena has no storage.
 */
drt_worker *drt_worker_take(const drt_image *image, const drt_settings *settings,
                            const drt_space_decoder *const spaces[2], drt_arena *arena,
                            size_t *history_bytes);

size_t drt_history_bytes(const drt_worker *worker);

/* Starts with no error, in storage that may hold anything. */
void drt_history_open(drt_worker *worker, drt_history *history);

/* Starts again after a preparation, which leaves one side's syndrome random. No link may be live. */
void drt_history_prepare(drt_worker *worker, drt_history *history, uint32_t random_side);

/* Flags, laid out as a key, that belong to the side's next layer. */
static inline void drt_history_add_flags(drt_history *history, uint32_t side, drt_bits flags,
                                         bool after_flag_half) {
    drt_side_intake *intake = &history->intake.sides[side];
    if (bits_any(flags)) {
        intake->pending = bits_xor(intake->pending, flags);
    }
    intake->flag_halves =
        (uint8_t)drt_min(intake->flag_halves + (uint32_t)after_flag_half, DRT_MANY_FLAG_HALVES);
}

/* Evidence of an error in the stage that comes next. `sureness` is as a drt_doubt's, against the error.
 * `is_erased` makes it free for the guard, and needs a drt_history_add_erasure first. */
void drt_history_add_clue(drt_worker *worker, drt_history *history, uint32_t side, uint16_t part,
                          uint32_t sureness, bool is_erased);
void drt_history_add_erasure(drt_worker *worker, drt_history *history);

/* `key` has the raw syndrome, and the flags that were raised before it was taken. */
void drt_history_add_layer(drt_worker *worker, drt_history *history, uint32_t side, const drt_bits *key);

/* Ends a side's first cycle after a preparation. The key `reference` has the accepted syndrome, which is so
 * many layers old, and the unused flags. `spent` faults came before its run, or is DRT_UNSURE_REFERENCE. */
void drt_history_take_reference(drt_worker *worker, drt_history *history, uint32_t side, drt_bits reference,
                                uint32_t age, uint32_t spent);

/* Ends a side's cycle. The key `accepted` has the accepted syndrome, which is so many layers old, and the
 * flags raised after it. */
void drt_history_accept(drt_worker *worker, drt_history *history, uint32_t side, drt_bits accepted,
                        uint32_t age);

/* The likeliest class, on the evidence so far, of the error in the accepted round. It commits to nothing. */
drt_answer drt_history_estimate(drt_worker *worker, drt_history *history, uint32_t side);

/* The final class, given the syndrome of the measured data. Its `gap` is the confidence. */
drt_answer drt_history_read_out(drt_worker *worker, drt_history *history, uint32_t side,
                                const drt_bits *syndrome, uint32_t *error_ppb);

/* Makes final, for each side, the class of the error in the accepted round. drt_history_rebase must follow.
 */
void drt_history_settle(drt_worker *worker, drt_history *history, drt_answer answers[2]);

/* Forgets all layers, and goes on from an error that is taken for certain: its class, and a key with its
 * syndrome and the unused flags. What was known of its chance to be wrong stays. No link may be live. */
void drt_history_rebase(drt_worker *worker, drt_history *history, const uint32_t classes[2],
                        const drt_bits keys[2], uint32_t random_sides);

/* ---- Gates ---- */

/* One of the two blocks of a gate. An S has the same one twice. */
typedef struct {
    drt_history *history;
    uint64_t number;
} drt_gate_block;

void drt_history_exchange_sides(drt_worker *worker, drt_history *history);

/* The intake's `next_link` of each must not be live. No other live link may have this stamp. */
void drt_history_gate(drt_worker *worker, drt_gate_block control, drt_gate_block target, uint64_t stamp);

/* Tells a live link's receiver, or NULL if that has closed, what has changed. */
void drt_history_give(drt_worker *worker, drt_history *source, uint32_t link, drt_history *receiver,
                      bool ends_link);

#endif
