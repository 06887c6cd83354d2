/* A Pauli operator on the data qubits, without its sign. */
#ifndef DRT_OPERATOR_H
#define DRT_OPERATOR_H

#include "base/bits.h"

/* A Y is a bit in both. */
typedef struct {
    drt_bits x;
    drt_bits z;
} drt_operator;

static inline drt_operator drt_operator_product(drt_operator a, drt_operator b) {
    return (drt_operator){bits_xor(a.x, b.x), bits_xor(a.z, b.z)};
}

/* The qubits on which it acts. */
static inline drt_bits drt_operator_support(drt_operator a) {
    return bits_xor(a.x, bits_without(a.z, a.x));
}

static inline bool drt_operator_is_identity(drt_operator a) {
    return !bits_any(a.x) && !bits_any(a.z);
}

static inline bool drt_operators_anticommute(drt_operator a, drt_operator b) {
    return bits_dot(a.x, b.z) != bits_dot(a.z, b.x);
}

#endif
