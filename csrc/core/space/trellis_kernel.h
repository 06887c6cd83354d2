/* The trellis steps, written once for every instruction set. A kernel's file first defines:
 *
 *   KERNEL, LANES        the function's name, and the bytes in a `vector`
 *   load, store, splat, add_saturating, minimum
 *   shuffle_for(mask)    a `shuffle` that moves lane i to lane i ^ mask, for mask < LANES
 *   load_shuffled(address, shuffle, crosses)
 *                        `crosses` tells whether the mask moves bytes between 16-byte groups
 *   choose(mask, a, b)   a where the mask is 0, b where it is 255 */
#include "base/bits.h"
#include "space/trellis.h"

#define LANE_MASK ((size_t)LANES - 1)
#define CROSSING_BITS (LANE_MASK & ~(size_t)15)

#define SLOT_4(slot, i)                                                                                      \
    255 * ((i) >> slot & 1), 255 * ((i + 1) >> slot & 1), 255 * ((i + 2) >> slot & 1),                       \
        255 * ((i + 3) >> slot & 1)
#define SLOT_16(slot, i) SLOT_4(slot, i), SLOT_4(slot, i + 4), SLOT_4(slot, i + 8), SLOT_4(slot, i + 12)
#define SLOT_64(slot) {SLOT_16(slot, 0), SLOT_16(slot, 16), SLOT_16(slot, 32), SLOT_16(slot, 48)}

/* 255 at the states in which a lane slot is 1. */
static _Alignas(64) const uint8_t slot_is_set[DRT_LANE_SLOTS][64] = {SLOT_64(0), SLOT_64(1), SLOT_64(2),
                                                                     SLOT_64(3), SLOT_64(4), SLOT_64(5)};

/* Makes room for a zero at a power of two, by moving the bits from there on up by one. */
static inline size_t insert_zero(size_t index, size_t bit) {
    return index + (index & -bit);
}

DRT_INLINE void relax(uint8_t *weights, size_t states, size_t mask, vector cost, bool crosses) {
    shuffle lanes = shuffle_for(mask & LANE_MASK);
    size_t far = mask & ~LANE_MASK;
    if (!far) {
        for (uint8_t *at = weights; at < weights + states; at += LANES) {
            store(at, minimum(load(at), add_saturating(load_shuffled(at, lanes, crosses), cost)));
        }
        return;
    }
    size_t pair_bit = far & -far;
    for (size_t state = 0; state < states; state = ((state | pair_bit) + LANES) & ~pair_bit) {
        uint8_t *a = weights + state, *b = weights + (state ^ far);
        vector new_a = minimum(load(a), add_saturating(load_shuffled(b, lanes, crosses), cost));
        vector new_b = minimum(load(b), add_saturating(load_shuffled(a, lanes, crosses), cost));
        store(a, new_a);
        store(b, new_b);
    }
}

DRT_INLINE void grow(uint8_t *weights, size_t states, size_t mask, vector cost, bool crosses) {
    shuffle lanes = shuffle_for(mask & LANE_MASK);
    size_t far = mask & ~LANE_MASK;
    for (size_t state = 0; state < states; state += LANES) {
        store(weights + states + state,
              add_saturating(load_shuffled(weights + (state ^ far), lanes, crosses), cost));
    }
}

/* `states` counts those that are kept. */
DRT_INLINE void close_row(uint8_t *kept, const uint8_t *weights, size_t states, size_t mask, size_t slot_bit,
                          size_t value, vector cost, bool crosses) {
    shuffle lanes = shuffle_for(mask & LANE_MASK);
    size_t far = mask & ~LANE_MASK;
    for (size_t state = 0; state < states; state += LANES) {
        size_t from = insert_zero(state, slot_bit) | value;
        vector with_column = add_saturating(load_shuffled(weights + (from ^ far), lanes, crosses), cost);
        store(kept + state, minimum(load(weights + from), with_column));
    }
}

DRT_INLINE void fold(uint8_t *kept, const uint8_t *weights, size_t states, drt_step step, size_t value) {
    size_t slot_bit = (size_t)1 << step.slot, other = value ^ slot_bit;
    size_t donor_bit = step.donor ? (size_t)1 << step.donor : 0;
    shuffle for_zero = shuffle_for(value & LANE_MASK), for_one = shuffle_for(other & LANE_MASK);
    size_t far_zero = value & ~LANE_MASK, far_one = (other & ~LANE_MASK) | donor_bit;
    vector no_donor = splat(step.donor ? 0 : DRT_UNREACHABLE);
    for (size_t state = 0; state < states; state += LANES) {
        size_t from = insert_zero(state, donor_bit);
        vector zero = load_shuffled(weights + (from ^ far_zero), for_zero, value & CROSSING_BITS);
        vector one = add_saturating(load_shuffled(weights + (from ^ far_one), for_one, other & CROSSING_BITS),
                                    no_donor);
        store(kept + state, choose(load(&slot_is_set[step.slot][state % 64]), zero, one));
    }
}

/* Calls a step with its last argument a constant, so that the compiler makes a loop for each case. */
#define SPECIALISED(mask, function, ...)                                                                     \
    ((mask) & CROSSING_BITS ? function(__VA_ARGS__, true) : function(__VA_ARGS__, false))

const uint8_t *KERNEL(const drt_step *steps, size_t step_count, const drt_bits *rows, const drt_bits *key,
                      uint8_t *weights, uint8_t *spare) {
    size_t states = 1 << DRT_LANE_SLOTS;
    drt_fill(weights, DRT_UNREACHABLE, states);
    weights[0] = 0;
    for (size_t i = 0; i < step_count; i++) {
        drt_step step = steps[i];
        vector cost = splat(step.cost);
        if (step.kind == DRT_STEP_RELAX) {
            SPECIALISED(step.mask, relax, weights, states, step.mask, cost);
        } else if (step.kind == DRT_STEP_GROW) {
            SPECIALISED(step.mask, grow, weights, states, step.mask, cost);
            states *= 2;
        } else {
            size_t slot_bit = (size_t)1 << step.slot, value = (size_t)bits_dot(*rows++, *key) << step.slot;
            if (step.kind == DRT_STEP_CLOSE) {
                states /= 2;
                SPECIALISED(step.mask, close_row, spare, weights, states, step.mask, slot_bit, value, cost);
            } else {
                states >>= step.donor != 0;
                fold(spare, weights, states, step, value);
            }
            uint8_t *kept = spare;
            spare = weights;
            weights = kept;
        }
    }
    return weights;
}
