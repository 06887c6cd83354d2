/* Between probabilities and costs, in integers. */
#ifndef DRT_ODDS_H
#define DRT_ODDS_H

#include "search/cost.h"

#define DRT_BILLION UINT32_C(1000000000)

/* The cost of odds of `in_favour` to `against`, within the range of a fault's costs. */
int32_t drt_cost_of_odds(uint64_t in_favour, uint64_t against);

/* The probability that has odds of this cost, in parts per billion. A negative cost counts as 0. */
uint32_t drt_chance_ppb(int32_t cost);

/* The probability that just one of two independent things goes wrong. Each is at most a half. */
static inline uint32_t drt_either_chance_ppb(uint32_t a, uint32_t b) {
    return a + b - (uint32_t)((uint64_t)a * b / (DRT_BILLION / 2));
}

#endif
