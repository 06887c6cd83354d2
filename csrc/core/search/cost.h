/* Probabilities as integer costs, so that every machine decides alike.
 * Odds of x cost -DRT_COST_OF_A_BIT * log2(x). Costs add where probabilities multiply. */
#ifndef DRT_COST_H
#define DRT_COST_H

#include "base/assert.h"
#include "base/bits.h"

/* cffi: begin */

#define DRT_COST_OF_A_BIT 16
#define DRT_LEAST_FAULT_COST 2   /* A free fault would let a search go round in circles. */
#define DRT_MOST_FAULT_COST 1000 /* Odds of about 1e-19. */

/* cffi: end */

#define DRT_IMPOSSIBLE (1 << 29) /* Three of these can be added without overflow. */

static inline int32_t drt_least(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t drt_most(int32_t a, int32_t b) {
    return a > b ? a : b;
}

/* The cost of "a or b". Two costs of 80 give 64: the probability doubles. */
static inline int32_t drt_either(int32_t a, int32_t b) {
    /* Entry i is 16 log2(1 + 2^(-i / 16)), rounded. */
    static const uint8_t saving[] = {
        16, 16, 15, 15, 14, 14, 13, 13, 12, 12, 12, 11, 11, 10, 10, 10, 9, 9, 9, 8, 8, 8, 8,
        7,  7,  7,  6,  6,  6,  6,  6,  5,  5,  5,  5,  5,  4,  4,  4,  4, 4, 4, 3, 3, 3, 3,
        3,  3,  3,  3,  3,  2,  2,  2,  2,  2,  2,  2,  2,  2,  2,  2,  2, 1, 1, 1, 1, 1, 1,
        1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1,  1, 1, 1, 1, 0,
    };
    int32_t cheaper = drt_least(a, b), difference = drt_most(a, b) - cheaper;
    return cheaper - saving[drt_least(difference, (int32_t)sizeof saving - 1)];
}

#endif
