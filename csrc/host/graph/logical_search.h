/* An exhaustive search for a few faults that light no detector and flip one observable.
 *
 * It starts from a fault that flips the observable. While a detector is lit, some other fault of the set must
 * light it too, so it tries each of those. That reaches every such set that has no smaller one within it. */
#ifndef DRT_LOGICAL_SEARCH_H
#define DRT_LOGICAL_SEARCH_H

#include <stdbool.h>
#include <stdint.h>

/* cffi: begin */

#define DRT_MAX_LOGICAL_WEIGHT 64
#define DRT_NEAR_SIZE 2048

typedef struct {
    /* Fault f lights detectors[detector_starts[f]] up to detectors[detector_starts[f + 1]], and likewise for
     * the faults that light a detector. */
    const uint32_t *detector_starts, *detectors;
    const uint32_t *fault_starts, *faults;
    uint32_t largest_fault;
    /* [a % DRT_NEAR_SIZE][b % DRT_NEAR_SIZE] is 1 if a fault lights both a and b, and may be 1 otherwise. */
    const uint8_t *near;
    const uint8_t *flips; /* For each fault: 1 if it flips the observable, and else 0. */
    uint8_t *lit;         /* For each detector. All 0 between calls. */
    uint8_t *barred;      /* For each fault. Not 0 for those that the search may not use. */
    int64_t steps_left;   /* Negative once the search has given up. */
    uint32_t chosen[DRT_MAX_LOGICAL_WEIGHT];
} drt_logical_search;

/* Looks for at most `weight` faults, `first` among them. Returns how many it put into `chosen`, or 0. It
 * leaves `first` barred, since later calls need not find the same sets again. */
uint32_t drt_find_logical(drt_logical_search *search, uint32_t first, uint32_t weight);

/* cffi: end */

#endif
