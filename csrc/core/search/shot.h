/* One run of an experiment, decoded as its detectors arrive.
 *
 * Whenever a window is full, it is decoded. The faults that start in its first `span + stride` detectors
 * become final, and it moves on by `stride`, so that it keeps the heralds of all that is still open. Windows
 * fall at fixed places, so the result does not depend on the pieces in which the detectors came. */
#ifndef DRT_SHOT_H
#define DRT_SHOT_H

#include "search/search.h"

/* It holds no pointer, so a copy of its bytes is a snapshot. */
typedef struct {
    uint64_t received;     /* Detectors so far. The shot is complete when it has all of the graph's. */
    drt_bits observables;  /* Those that the final faults flip. */
    uint32_t outcome;      /* The worst drt_outcome so far. */
    uint32_t error_ppb;    /* The chance that they are wrong, by the windows so far. */
    uint32_t filled;       /* Detectors in the window. */
    drt_row_cursor cursor; /* At the window's start. */
    uint64_t window[];     /* Its detectors, flipped by the final faults. */
} drt_shot;

size_t drt_shot_bytes(const drt_graph *graph);

void drt_shot_start(const drt_graph *graph, drt_shot *shot);

/* Adds the next `count` detectors: bit i is bits[i / 8] >> i % 8 & 1. They must not exceed the graph's.
 * `soft` moves on with the window, and may be NULL. */
void drt_shot_add(drt_graph_search *search, drt_shot *shot, drt_soft_results *soft, const uint8_t *bits,
                  uint64_t count);

#endif
