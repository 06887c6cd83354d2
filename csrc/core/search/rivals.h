/* The probability that a window's answer is wrong: by a rival class that the search met, or that it missed.
 *
 * The windows of a long shot overlap, and most rivals near a window's open end are gone once more detectors
 * have come. So each window answers only for a stretch of its positions, and these stretches tile the shot.
 * A rival belongs to the stretch in which the last of its own faults starts. */
#ifndef DRT_RIVALS_H
#define DRT_RIVALS_H

#include "search/groups.h"
#include "search/lattice.h"
#include "search/odds.h"

#define DRT_COIN_TOSS_PPB (DRT_BILLION / 2)

/* The positions from `first` up to `end`. */
typedef struct {
    int32_t first, end;
} drt_stretch;

#define DRT_WHOLE_WINDOW ((drt_stretch){0, INT32_MAX})

/* A stretch, and scratch space. */
struct drt_rival_counter {
    drt_stretch stretch;
    uint64_t *chosen; /* By position: bit slot % 64 for each fault of the answer. All zero between calls. */
    drt_lattice_node *nodes;
};

/* `nodes` is as for the beam. */
void drt_rival_counter_take(drt_rival_counter *counter, const drt_graph *graph, uint32_t nodes,
                            drt_arena *arena);

/* For a cluster that ends at `node` with a rival, and has the explanation's faults from `first_fault` on.
 * Adds the chance of the rivals in the window's stretch to the explanation's. */
void drt_count_rivals(const drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                      drt_explanation *explanation, uint32_t first_fault);

/* The cost of the heaviest group of an explanation's faults, with no evidence counted. */
typedef struct {
    int32_t anywhere, in_stretch;
} drt_heaviest;

/* To save time, faults that cost less than `light` in all are taken for one group. */
drt_heaviest drt_heaviest_group(drt_groups *groups, const drt_window_view *window,
                                const drt_explanation *explanation, int32_t light);

/* An estimate, for a side that flips observables. `heaviest` is that in the stretch. */
uint32_t drt_missed_rival_ppb(const drt_window_view *window, uint32_t side,
                              const drt_explanation *explanation, int32_t heaviest, bool had_closer_look);

#endif
