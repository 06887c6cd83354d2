/* The first step of a review: a lookup covers most of the lit detectors, and a quick search explains the
 * others. */
#ifndef DRT_QUICK_PASS_H
#define DRT_QUICK_PASS_H

#include "history/review.h"

/* Once every layer has been looked up, it starts the quick search and returns true. */
bool drt_run_look_up(drt_review *review, drt_steps *steps);

/* Once the search has ended for good, it adds its faults to those found and returns true. */
bool drt_run_quick_search(drt_review *review, drt_steps *steps);

#endif
