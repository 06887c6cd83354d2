/* The history decoder: keeps the likeliest faults for every layer of one side of a block, as the layers come.
 *
 * A weighted search explains each lit detector as soon as the layer after it is known, and revises earlier
 * faults when it must. It is quick, but promises nothing. So the guard is told all, and has the last word. */
#ifndef DRT_HISTORY_H
#define DRT_HISTORY_H

#include "guard/guard.h"
#include "history/history_search.h"

/* cffi: begin */

#define DRT_DEFAULT_HISTORY_LIMIT 20000

/* cffi: end */

typedef struct {
    drt_history_model model;
    drt_guard guard;
    const drt_space_decoder *space;
    drt_search *search;
    uint32_t limit;
} drt_history_decoder;

/* The sets of detectors that follow a drt_history. The guard's drt_episode follows them. */
typedef enum {
    DRT_UNEXPLAINED,
    DRT_EXPLAINED,
    DRT_GIVEN_UP, /* Those of the unexplained on which a search ran out. */
    DRT_DETECTOR_SETS,
} drt_detector_set;

typedef struct {
    drt_bits pending;       /* The last syndrome, and the flags since: a key that gives the next layer. */
    drt_combination recent; /* The faults found since `confidence` was last updated. */
    uint32_t logical_class; /* Of all the faults found. */
    int32_t faults_since_reply;
    uint8_t flag_halves; /* Since the last layer. */
    uint8_t layers_since_confidence;
    uint8_t confidence;
    uint8_t path; /* Since the last reply. */
    bool guess;
    uint8_t kinds[DRT_PADDED_LAYERS];
    uint32_t placed_count;
    drt_placed_fault placed[DRT_MAX_PLACED];
    uint64_t detectors[]; /* [drt_detector_set][layer][word] */
} drt_history;

size_t drt_history_bytes(const drt_history_decoder *decoder);

/* Starts with no error, or from a reference: an accepted syndrome, and the flags that it left unused. */
void drt_history_start(const drt_history_decoder *decoder, drt_history *history, const drt_bits *reference);

/* Flags, laid out as a key, that belong to the next layer. */
static inline void drt_history_add_flags(drt_history *history, drt_bits flags, bool after_flag_half) {
    if (bits_any(flags)) {
        history->pending = bits_xor(history->pending, flags);
    }
    history->flag_halves = (uint8_t)drt_min(history->flag_halves + (uint32_t)after_flag_half, 2);
}

/* What this key would light, were it the next layer. */
static inline drt_bits drt_history_lit_by(const drt_history *history, const drt_bits *key) {
    return bits_xor(*key, history->pending);
}

/* Whether `logical_class` accounts for all layers so far, and will not be revised. */
bool drt_history_is_settled(const drt_history_decoder *decoder, drt_history *history);

/* `key` has the raw syndrome, and the flags that were raised before it was taken. */
void drt_history_add_layer(const drt_history_decoder *decoder, drt_history *history, const drt_bits *key);

/* The likeliest class, on the evidence so far, of an error with the accepted syndrome. It commits to nothing.
 */
drt_answer drt_history_estimate(const drt_history_decoder *decoder, drt_history *history,
                                const drt_bits *syndrome);

/* The final class, given the syndrome of the measured data. */
drt_answer drt_history_read_out(const drt_history_decoder *decoder, drt_history *history,
                                const drt_bits *syndrome);

/* For a gate that adds the source's errors to this side's. Both then go on alone. */
void drt_history_add(const drt_history_decoder *decoder, drt_history *history, const drt_history *source);

#endif
