/* A price for each detector of a side: a guess at its share in the cost of explaining it, when it is lit.
 *
 * Partial explanations are compared by the cost of their faults plus the prices of what they leave lit. If
 * two lit detectors share a fault of cost 120, each has a price of 60. That fault then changes the total by
 * nothing, while one that leaves them lit, or lights others, raises it. Prices only steer a search: the
 * probabilities that it reports come from the costs alone. */
#ifndef DRT_PRICES_H
#define DRT_PRICES_H

#include "search/steps.h"
#include "search/window_view.h"

/* A detector's entry is what flipping it would add to the total: minus its price while it is lit. The entry
 * is in units of DRT_PRICE_UNIT, and below that counts 1 in the same way if the detector is urgent, meaning
 * that it may not stay lit. So one sum over a fault's detectors gives both the change in the total and that
 * in the number of urgent lit detectors. Flipping a detector negates its entry. */
#define DRT_PRICE_UNIT 1024
#define DRT_URGENT 1

/* `prices` reaches the graph's span beyond each end of the window. Dark detectors start as urgent, and lit
 * ones do not. The entry of a detector that is not watched is 0, and no other is. `progress` starts at 0. */
bool drt_run_pricing(int32_t *prices, const drt_window_view *window, uint32_t side, uint32_t *progress,
                     drt_steps *steps);

/* Runs `CALL(width)`, with a constant for the common widths so that the compiler unrolls their loops. */
#define DRT_WITH_WIDTH(width, CALL)                                                                          \
    ((width) == 1 ? CALL(1) : (width) == 2 ? CALL(2) : (width) == 3 ? CALL(3) : CALL(width))

#endif
