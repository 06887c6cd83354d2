/* A search can run in slices. Each part that takes long has a function `..._run(..., drt_steps *steps)`,
 * which returns true when it has finished, and false when the steps have run out. It then goes on at the next
 * call. The result does not depend on where the slices end. */
#ifndef DRT_STEPS_H
#define DRT_STEPS_H

#include "decoder_rt.h"

/* What is left of a slice. A step is about one look at the faults of one detector. It can fall below zero. */
typedef int64_t drt_steps;

#define DRT_ENDLESS_STEPS INT64_MAX

#endif
