/* A review's closer looks at its doubtful layers: how broad each is, and when the answer stands.
 *
 * The first look is narrow, and most answers stand after it. It already consults the other side, whose
 * evidence makes the true faults cheap. If they still cost much more than their detectors' prices, the search
 * has probably missed them, and a broader look follows. */
#ifndef DRT_CLOSER_LOOKS_H
#define DRT_CLOSER_LOOKS_H

#include "history/review.h"

/* The doubtful layers' faults must have been taken back. They stay the answer until a look finds a whole one.
 */
void drt_start_closer_looks(drt_review *review);

/* Returns true when the review's `searched` holds the answer. */
bool drt_run_closer_looks(drt_review *review, drt_steps *steps);

#endif
