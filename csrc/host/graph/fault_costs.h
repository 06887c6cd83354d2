/* From the odds of an error model's faults to the costs of a graph. */
#ifndef DRT_FAULT_COSTS_H
#define DRT_FAULT_COSTS_H

#include "search/cost.h"

/* cffi: begin */

/* Within the range of a fault's costs. Odds of 0 get the highest. */
int16_t drt_fault_cost(double odds);

/* The outline's `usual_cost`, for faults with these odds. */
int32_t drt_usual_cost(const double *odds, size_t count);

/* cffi: end */

#endif
