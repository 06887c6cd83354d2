/* What the guard keeps of one block: all that has been lit since an episode began.
 *
 * An episode starts with a lit layer, a herald or a gate that joins two sides. It lasts until t layers in a
 * row have stayed dark on each side, or until the readout. */
#ifndef DRT_EPISODE_H
#define DRT_EPISODE_H

#include "guard/fault_index.h"
#include "guard/timed_search.h"
#include "space/space.h"

/* The guard tries every choice among the erased errors of a side, so each more doubles its work. */
#define DRT_MAX_ERASED 16

/* Keeps the numbers of detectors in range. Only a gate in every cycle could make t faults last so long. */
#define DRT_OLDEST_AGE 30000

/* What all blocks share about a side. */
typedef struct {
    drt_fault_index index;
    const drt_space_decoder *space;
    drt_timed_lists timed; /* `starts` is NULL unless the guard is timed and the side has checks. */
} drt_guard_side;

typedef struct {
    const drt_image *image;
    drt_guard_side sides[2];
    uint32_t t;
    uint32_t quiet_layers; /* So many dark layers end an episode. */
    uint32_t step_limit;   /* Of one counting search. */
    /* The round's t rests on the times of its faults, so layers are never added together. An episode then
     * keeps a drt_timed_set for each side, whose newest layer is 0, in place of a window. */
    bool is_timed;
    size_t lit_words; /* Of either. */
} drt_guard;

/* A fault that a herald has made free. */
typedef struct {
    uint16_t fault;
    int16_t age;        /* Of its layer. 0 is the newest, and -1 the next. */
    uint16_t as_column; /* 1 if a gate has put all that it lights into that one layer. */
} drt_erased;

typedef struct {
    drt_bits carried_over; /* The next layer lights these besides its own. */
    uint32_t lit_count;    /* Of the layers since the last gate. */
    uint8_t layers_to_wait;
    uint8_t spent; /* Faults that are known to have happened, and light nothing here. */
    /* After a preparation, no syndrome is yet known to be right. The guard then leaves the side alone. */
    bool unanchored;
    bool exceeds_t; /* It is certain that the guarantee does not apply. */
    bool joined;    /* Some of its faults may also be in another block's episode, or on its other side. */
    /* A gate or a reference has come, so the search's faults are not those of the layers that are kept here.
     */
    bool differs_from_search;
    uint8_t erased_count;
    drt_erased erased[DRT_MAX_ERASED];
} drt_side_episode;

/* It holds no pointer. Between episodes all its bytes are zero, but for `unanchored`. */
typedef struct {
    bool under_way;
    uint8_t erasures; /* The heralded operations. */
    drt_side_episode sides[2];
    uint64_t lit[]; /* [side][word]. A layer that leaves a window is added to its oldest. */
} drt_episode;

/* Takes the guard's arrays from the arena. Each side's faults must then be added to its index. */
void drt_guard_init(drt_guard *guard, const drt_image *image, const drt_space_decoder *const spaces[2],
                    uint32_t step_limit, drt_arena *arena);

static inline size_t drt_episode_bytes(const drt_guard *guard) {
    return sizeof(drt_episode) + 2 * guard->lit_words * sizeof(uint64_t);
}

static inline const uint64_t *drt_episode_lit(const drt_guard *guard, const drt_episode *episode,
                                              uint32_t side) {
    return episode->lit + side * guard->lit_words;
}

/* Whether the guard can say anything of a side. */
static inline bool drt_guards_side(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    return side < guard->image->side_count && !episode->sides[side].unanchored &&
           (!guard->is_timed || guard->sides[side].timed.starts);
}

/* `lit` is laid out as a key. */
void drt_episode_add_layer(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_bits lit);

/* Counts a heralded operation. Its errors follow, and then their layers. */
void drt_episode_add_erasure(const drt_guard *guard, drt_episode *episode);
void drt_episode_add_erased(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_erased erased);

/* Starts or prolongs the episode, as if a layer of this side had been lit. */
void drt_episode_stir(const drt_guard *guard, drt_episode *episode, uint32_t side);

/* Gives an unanchored side a syndrome that was measured without a fault. `carried_over` is how the layers
 * since differ from it, with the unused flags, and `spent` faults came before it. */
void drt_episode_anchor(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_bits carried_over,
                        uint32_t spent);

static inline bool drt_episode_is_over(const drt_episode *episode) {
    return episode->under_way && !episode->sides[0].layers_to_wait && !episode->sides[1].layers_to_wait;
}

/* Empties it, but for the sides in the mask. Those must exceed t, and go on. */
void drt_episode_end(const drt_guard *guard, drt_episode *episode, uint32_t kept_sides);

/* For a gate that adds one side's errors to another's. With `keeps_times` their layers are added one by one,
 * back from the gate. Otherwise both become columns in the next layer, which the timed guard does not allow.
 */
void drt_episode_add_side(const drt_guard *guard, drt_episode *to, uint32_t to_side, const drt_episode *from,
                          uint32_t from_side, bool keeps_times);

void drt_episode_exchange_sides(const drt_guard *guard, drt_episode *episode);

/* The key that the episode's faults on a side would give the space decoder. Not for the timed guard. */
drt_bits drt_episode_key(const drt_guard *guard, const drt_episode *episode, uint32_t side);

/* Whether an episode, copied from elsewhere, keeps the invariants that the guard relies on. */
bool drt_episode_is_sound(const drt_guard *guard, const drt_episode *episode);

#endif
