/* Finds the layers whose faults are heavy enough to have a rival of another class.
 *
 * A rival must leave out faults that cost nearly half as much as a logical error, and these lie close
 * together in time. At distance 5, two faults in neighbouring layers are heavy, and two that are four layers
 * apart are not. */
#ifndef DRT_STRETCHES_H
#define DRT_STRETCHES_H

#include "history/side_window.h"

/* The layers from `first` up to `end`. */
typedef struct {
    uint32_t first, end;
} drt_layer_range;

typedef struct {
    drt_layer_range
        doubtful; /* It spans the heavy stretches that are about to be committed, and may be empty. */
    drt_layer_range all_heavy; /* The same for them all. */
    uint32_t ripe_layers;      /* Lowered, so that a heavy stretch which is not over waits as a whole. */
    int32_t heaviest;          /* Of those that start in a ripe layer, heavy or not. */
    int32_t heaviest_of_all;
} drt_weighing;

/* A stretch that starts within `forced_layers` cannot wait. */
drt_weighing drt_weigh_stretches(const drt_side_window *window, const drt_explanation *explanation,
                                 uint32_t ripe_layers, uint32_t forced_layers);

#endif
