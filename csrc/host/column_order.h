/* Looks for an order of the columns that gives the trellis few states. */
#ifndef DRT_COLUMN_ORDER_H
#define DRT_COLUMN_ORDER_H

#include "decoder_rt.h"

/* cffi: begin */

/* Moves one column at a time, `moves` times, to a place drawn by its cost at a falling temperature, and keeps
 * the best order seen. A column has its key bits and then its class bits, `key_bits + class_bits` in all.
 * `order` holds each index below `count` once. Returns the states summed over the columns, or -1 if memory
 * runs out. */
double drt_improve_column_order(const drt_bits *columns, uint32_t count, uint32_t key_bits,
                                uint32_t class_bits, uint32_t *order, uint32_t moves, double temperature,
                                uint64_t seed);

/* cffi: end */

#endif
