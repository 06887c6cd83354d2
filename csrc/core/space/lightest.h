/* The lightest operator that differs from a given one only by checks.
 *
 * Walk along the qubits. A check is open from its first qubit to its last, and a state says which of the open
 * checks are multiplied in. That fixes the operator at the present qubit, so a Viterbi pass finds the least
 * weight, and going back over its choices gives the operator.
 *
 * Take X X X _ with the checks X X _ _ and _ X X X. The first is open on qubits 0 and 1, and the second on 1
 * to 3. After qubit 1 the first closes. Without the second check, it is better to take it (_ _ against X X),
 * and with the second, the weights tie at 1. Qubits 2 and 3 add 1 to each state, so the answer is _ _ X _. */
#ifndef DRT_LIGHTEST_H
#define DRT_LIGHTEST_H

#include "base/arena.h"
#include "base/image.h"
#include "base/operator.h"

/* One qubit. Each open check has a slot, which is a bit of the state. */
typedef struct {
    uint16_t qubit;
    uint8_t opened;          /* So many checks start here, in new top slots. */
    uint8_t closed;          /* So many end here. The slots above each then drop by one. */
    uint8_t closed_slots[2]; /* In the order in which they close. */
    uint32_t x_slots;        /* The open checks that have an X or a Y here. */
    uint32_t z_slots;        /* Those that have a Z or a Y. */
} drt_lightest_step;

typedef struct {
    uint32_t qubits;
    uint32_t side_count;
    const drt_lightest_step *steps[2]; /* Of each side, one for each qubit. */
    uint16_t *scratch_weights;         /* One for each state. */
    uint8_t *scratch_choices;          /* One for each state that is left after each check closes. */
} drt_lightest;

/* Takes its storage from the arena. False if some side needs over DRT_MAX_LIGHTEST_STATE_BITS slots. */
bool drt_lightest_set_up(drt_lightest *lightest, const drt_image *image, const drt_operator *checks,
                         drt_arena *arena);

/* For a CSS code, makes the X part and the Z part each as light as it can be. For another code, gives the
 * operator on the fewest qubits. The work depends only on the code, but an identity costs none. */
drt_operator drt_lighten(const drt_lightest *lightest, drt_operator pauli);

#endif
