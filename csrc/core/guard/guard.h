/* The guard keeps the promise that t faults are corrected, whatever a weighted search makes of them.
 *
 * It follows one side of a block through episodes. An episode starts with a lit layer, and lasts until t
 * layers stay dark, or until the readout. Meanwhile the weighted search tells the guard of its explanation.
 * Two sets of at most t faults that light the same detectors have the same class, since the fault code has
 * distance 2t + 1. So an explanation of at most t faults stands, and otherwise any t faults that explain the
 * episode overrule it. docs/guarantee.md has the argument. */
#ifndef DRT_GUARD_H
#define DRT_GUARD_H

#include "guard/fault_index.h"
#include "space/space.h"

/* Counts of faults stop growing here. An explanation that is only a guess counts as this many. */
#define DRT_MANY_FAULTS (1 << 20)

/* What all blocks share about a side. */
typedef struct {
    drt_fault_index index;
    const drt_space_decoder *space;
} drt_guard;

/* What one side of one block has seen. It holds no pointer. All its bytes are zero between episodes. */
typedef struct {
    drt_bits carried_over; /* From before a gate. The next layer lights these besides its own. */
    uint32_t explanation_class;
    int32_t explanation_faults;
    uint8_t dark_layers; /* Since the last lit one. */
    bool under_way;
    bool exceeds_t; /* More than t faults are certain. */
    uint64_t lit[]; /* A set of detectors. A layer that leaves the window is added to the oldest. */
} drt_episode;

typedef struct {
    uint32_t correction; /* To be added to the explanation's class. */
    bool fell_back;      /* The counting search was undecided, so the space decoder decided. */
} drt_verdict;

static inline size_t drt_episode_bytes(const drt_guard *guard) {
    return sizeof(drt_episode) + drt_window_words(guard->index.words) * sizeof(uint64_t);
}

static inline int32_t drt_add_fault_counts(int32_t a, int32_t b) {
    return a + b < DRT_MANY_FAULTS ? a + b : DRT_MANY_FAULTS;
}

/* Adds faults of this total class to the explanation, or with a negative count takes them back. */
static inline void drt_guard_note_faults(drt_episode *episode, uint32_t logical_class, int32_t count) {
    episode->explanation_class ^= logical_class;
    episode->explanation_faults = drt_add_fault_counts(episode->explanation_faults, count);
}

/* `lit` is laid out as a key. Between episodes, a dark layer may be left out. */
void drt_guard_add_layer(const drt_guard *guard, drt_episode *episode, drt_bits lit);

/* Whether enough layers have stayed dark to end the episode. */
static inline bool drt_guard_episode_is_over(const drt_guard *guard, const drt_episode *episode) {
    return episode->dark_layers >= drt_max(guard->space->image->t, 1);
}

/* Judges the explanation, which by now must cover all that the episode has lit, and ends the episode. */
drt_verdict drt_guard_end_episode(const drt_guard *guard, drt_episode *episode, uint32_t *steps_left);

/* For a gate that adds the source's errors to this side's. The explanations are added up too. */
void drt_guard_add_episode(const drt_guard *guard, drt_episode *episode, const drt_episode *source,
                           uint32_t *steps_left);

#endif
