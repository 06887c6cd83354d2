#include "space/qubit_order.h"

#define NOT_OPENED UINT16_MAX

/* The qubits that are left of the check to go on with, or all that are left if none is open. */
static drt_bits next_qubits(const drt_operator *checks, uint32_t check_count, const uint16_t *opened_at,
                            drt_bits left) {
    drt_bits best = left;
    uint32_t best_rank = UINT32_MAX;
    for (uint32_t check = 0; check < check_count; check++) {
        drt_bits own = bits_and(drt_operator_support(checks[check]), left);
        uint32_t rank = bits_count(own) * DRT_MAX_BITS + opened_at[check];
        if (opened_at[check] != NOT_OPENED && bits_any(own) && rank < best_rank) {
            best = own;
            best_rank = rank;
        }
    }
    return best;
}

void drt_sweep_qubits(const drt_operator *checks, uint32_t check_count, uint32_t qubits, uint32_t first,
                      uint16_t *order) {
    uint16_t opened_at[DRT_MAX_BITS];
    for (uint32_t check = 0; check < check_count; check++) {
        opened_at[check] = NOT_OPENED;
    }
    drt_bits left = bits_low_ones(qubits);
    for (uint32_t place = 0; place < qubits; place++) {
        uint32_t qubit = place ? bits_lowest(next_qubits(checks, check_count, opened_at, left)) : first;
        order[place] = (uint16_t)qubit;
        bits_flip(&left, qubit);
        for (uint32_t check = 0; check < check_count; check++) {
            drt_bits support = drt_operator_support(checks[check]);
            if (opened_at[check] == NOT_OPENED && bits_get(&support, qubit)) {
                opened_at[check] = (uint16_t)place;
            }
        }
    }
}
