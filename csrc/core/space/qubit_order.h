/* Orders the qubits so that few checks are open at a time, however the user has numbered them. */
#ifndef DRT_QUBIT_ORDER_H
#define DRT_QUBIT_ORDER_H

#include "base/operator.h"

/* Starts at qubit `first`, and always goes on with the open check that has the fewest qubits left: of equals,
 * the one that opened first. On a planar code, that sweeps a front across the plane. */
void drt_sweep_qubits(const drt_operator *checks, uint32_t check_count, uint32_t qubits, uint32_t first,
                      uint16_t *order);

#endif
