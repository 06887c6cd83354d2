#include "graph/fault_costs.h"

#include <math.h>

#define LEAST_USUAL_COST (4 * DRT_COST_OF_A_BIT) /* The search's margins are multiples of the usual cost. */

int16_t drt_fault_cost(double odds) {
    int32_t cost = odds > 0 ? (int32_t)lround(-DRT_COST_OF_A_BIT * log2(odds)) : DRT_MOST_FAULT_COST;
    return (int16_t)drt_least(drt_most(cost, DRT_LEAST_FAULT_COST), DRT_MOST_FAULT_COST);
}

int32_t drt_usual_cost(const double *odds, size_t count) {
    double all_odds = 0, all_costs = 0;
    for (size_t i = 0; i < count; i++) {
        all_odds += odds[i];
        all_costs += odds[i] * drt_fault_cost(odds[i]);
    }
    return drt_most(all_odds > 0 ? (int32_t)lround(all_costs / all_odds) : 0, LEAST_USUAL_COST);
}
