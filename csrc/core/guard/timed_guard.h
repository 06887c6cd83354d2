/* The guard for rounds whose guarantee rests on the times of their faults, as when syndrome bits are flags.
 *
 * The plain guard may add layers together, which such a round does not survive. This one never does. It keeps
 * each lit detector of an episode, and at the end looks for at most t faults that light just those. Any two
 * such sets have the same class, since the distance in space and time is above 2t. It stands above the
 * weighted search and the plain guard, and corrects the class that they give. docs/guarantee.md has the
 * argument. */
#ifndef DRT_TIMED_GUARD_H
#define DRT_TIMED_GUARD_H

#include "guard/timed_search.h"

/* Keeps the numbers of detectors in range. Only a gate in every cycle could make t faults last so long. */
#define DRT_OLDEST_DETECTOR (-(1 << 30))

/* What all blocks share about a side. */
typedef struct {
    drt_timed_lists lists;
    uint32_t t;            /* 0 if the side has no timed guard. */
    uint32_t quiet_layers; /* So many dark layers end an episode. */
} drt_timed_guard;

/* What one side of one block has seen. It holds no pointer, and starts with all its bytes zero. */
typedef struct {
    uint32_t correction;   /* To be added to the class that the weighted search gives. */
    uint32_t class_before; /* The corrected class when the last episode ended. */
    uint32_t dark_layers;  /* Since the last lit one. */
    bool under_way;
    bool exceeds_t;
    drt_timed_set lit; /* The newest layer is layer 0, and older ones are negative. */
} drt_timed_episode;

/* `lit` is laid out as a key. */
void drt_timed_guard_add_layer(drt_timed_episode *episode, drt_bits lit);

static inline bool drt_timed_episode_is_over(const drt_timed_guard *guard, const drt_timed_episode *episode) {
    return episode->under_way && episode->dark_layers >= guard->quiet_layers;
}

/* `searched_class` is what the weighted search makes of all layers so far. */
void drt_timed_guard_end_episode(const drt_timed_guard *guard, drt_timed_episode *episode,
                                 uint32_t searched_class);

/* For a CNOT, which adds the source's errors to this side's, layer by layer back from the gate. */
void drt_timed_guard_add_episode(drt_timed_episode *episode, const drt_timed_episode *source);

#endif
