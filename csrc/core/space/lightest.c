#include "space/lightest.h"

/* The state before `slot` closed, with a zero in that slot. */
static uint32_t with_slot(uint32_t state, uint32_t slot) {
    return state + (state >> slot << slot);
}

static uint32_t parity(uint32_t word) {
    return (uint32_t)__builtin_parity(word);
}

static void weigh_qubit(uint16_t *weights, uint32_t states, drt_lightest_step step, uint32_t x, uint32_t z) {
    for (uint32_t state = 0; state < states; state++) {
        uint32_t acts = (x ^ parity(state & step.x_slots)) | (z ^ parity(state & step.z_slots));
        weights[state] = (uint16_t)(weights[state] + acts);
    }
}

/* `states` counts those that are left. In a tie, the check is not taken. */
static void close_slot(uint16_t *weights, uint32_t states, uint32_t slot, uint8_t *choices) {
    for (uint32_t state = 0; state < states; state++) {
        uint32_t before = with_slot(state, slot);
        uint16_t without_check = weights[before], with_check = weights[before | 1u << slot];
        choices[state] = with_check < without_check;
        weights[state] = with_check < without_check ? with_check : without_check;
    }
}

/* Returns the end of the choices. */
static const uint8_t *choose_forwards(const drt_lightest *lightest, uint32_t side,
                                      const drt_operator *pauli) {
    uint16_t *weights = lightest->scratch_weights;
    uint8_t *choices = lightest->scratch_choices;
    uint32_t states = 1;
    weights[0] = 0;
    for (uint32_t place = 0; place < lightest->qubits; place++) {
        drt_lightest_step step = lightest->steps[side][place];
        for (uint32_t i = 0; i < step.opened; i++) {
            drt_copy(weights + states, weights, states * sizeof *weights);
            states *= 2;
        }
        weigh_qubit(weights, states, step, bits_get(&pauli->x, step.qubit), bits_get(&pauli->z, step.qubit));
        for (uint32_t i = 0; i < step.closed; i++) {
            states /= 2;
            close_slot(weights, states, step.closed_slots[i], choices);
            choices += states;
        }
    }
    DRT_ASSERT(states == 1);
    return choices;
}

static drt_operator lighten_side(const drt_lightest *lightest, uint32_t side, drt_operator pauli) {
    if (drt_operator_is_identity(pauli)) {
        return pauli;
    }
    const uint8_t *choices = choose_forwards(lightest, side, &pauli);
    uint32_t states = 1, state = 0;
    for (uint32_t place = lightest->qubits; place--;) {
        drt_lightest_step step = lightest->steps[side][place];
        for (uint32_t i = step.closed; i--;) {
            choices -= states;
            state = with_slot(state, step.closed_slots[i]) | (uint32_t)choices[state] << step.closed_slots[i];
            states *= 2;
        }
        if (parity(state & step.x_slots)) {
            bits_flip(&pauli.x, step.qubit);
        }
        if (parity(state & step.z_slots)) {
            bits_flip(&pauli.z, step.qubit);
        }
        states >>= step.opened;
        state &= states - 1;
    }
    DRT_ASSERT(choices == lightest->scratch_choices);
    DRT_ASSERT(bits_count(drt_operator_support(pauli)) == lightest->scratch_weights[0]);
    return pauli;
}

drt_operator drt_lighten(const drt_lightest *lightest, drt_operator pauli) {
    if (lightest->side_count == 1) {
        return lighten_side(lightest, 0, pauli);
    }
    return (drt_operator){lighten_side(lightest, 0, (drt_operator){.x = pauli.x}).x,
                          lighten_side(lightest, 1, (drt_operator){.z = pauli.z}).z};
}
