/* One side's faults, listed by the detectors that they light.
 *
 * A detector's faults come in groups of 64, so that a word can stand for any choice among a group. A search
 * then asks its questions of 64 faults at a time. */
#ifndef DRT_FAULT_INDEX_H
#define DRT_FAULT_INDEX_H

#include "base/arena.h"
#include "guard/window.h"

/* A detector's neighbours share a fault with it. They lie in the layer before, its own, or the one after. */
#define DRT_NEAR_LAYERS 3

/* Up to 64 of the faults that light one detector. Bit i of a mask is the fault of rank i. */
typedef struct {
    uint64_t members;
    uint64_t from_previous_layer; /* Those that start in the layer before the detector's. */
    uint64_t of_one_layer;        /* Those that light nothing in the layer after their own. */
    uint16_t fault[64];
} drt_detector_faults;

typedef struct {
    const drt_image_fault *faults;
    uint32_t words;                   /* Of a layer. */
    uint32_t groups;                  /* For each key bit. */
    uint32_t most_lit;                /* By one fault. */
    drt_detector_faults *by_detector; /* [key bit][group] */
    uint64_t *neighbours;             /* [key bit][near layer][word] */
    uint64_t *shared; /* Which faults of a group also light a neighbour: [key bit][group][near layer][bit]. */
} drt_fault_index;

/* Takes the arrays of an index that lists no fault yet from the arena. */
void drt_fault_index_init(drt_fault_index *index, const drt_image *image, const drt_image_side *side,
                          drt_arena *arena);

/* Lists a fault. Call it once for each fault of the side, if the arena had storage. Any order is right, but
 * searches try earlier faults first, so they end soonest if the likeliest come first. */
void drt_fault_index_add(drt_fault_index *index, uint16_t fault);

#endif
