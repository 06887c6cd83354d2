/* One side's faults, weighed by the noise rates and indexed by the detectors that they light.
 * A detector is one key bit in one layer. Costs are integers, so that every machine decides alike. */
#ifndef DRT_HISTORY_MODEL_H
#define DRT_HISTORY_MODEL_H

#include "guard/fault_index.h"

#define DRT_COST_PER_BIT 8 /* A fault costs 8 log2((1 - p) / p). */

/* What happened between a layer and the one before, which decides what each fault costs in it. */
typedef enum {
    DRT_LAYER_ABSENT,
    DRT_LAYER_CHECKS, /* The side's checks again, at once. */
    DRT_LAYER_ROUND,  /* One flag half, and the checks. */
    DRT_LAYER_BUSY,   /* Many flag halves or a gate, and the checks. */
    DRT_LAYER_READOUT,
    DRT_LAYER_BUSY_READOUT,
    DRT_LAYER_KINDS,
} drt_layer_kind;

#define DRT_EXACT_SIZES 8

/* The costs of a drt_detector_faults, whose likeliest faults come first. Bit i of a mask is fault i. */
typedef struct {
    uint64_t from_previous_layer;
    uint64_t allowed[DRT_LAYER_KINDS];  /* By the kind of the fault's own layer. */
    uint64_t lighting[DRT_EXACT_SIZES]; /* Those that light exactly i + 1 detectors. */
    uint8_t cost[DRT_LAYER_KINDS][64];
    uint8_t others_lit[2][64]; /* Besides this detector: in all, and in the fault's own layer. */
    const uint16_t *fault;
} drt_fault_group;

typedef struct {
    drt_fault_index index;
    uint32_t usual_cost;          /* The mean, in a plain round, of the faults that the noise can cause. */
    drt_fault_group *by_detector; /* [key bit][group] */
} drt_history_model;

/* Takes the model's arrays from the arena, and fills them in if the arena has storage. */
void drt_history_model_init(drt_history_model *model, const drt_image *image, const drt_image_side *side,
                            const drt_settings *settings, drt_arena *arena);

/* A fault in one layer of a window. */
typedef struct {
    uint16_t fault;
    uint8_t layer;
    uint8_t cost;
    uint8_t cluster; /* Faults that share a detector have the same. */
    uint8_t slack;   /* What its cluster costs beyond the lower bound for its detectors. */
} drt_placed_fault;

/* The faults of a group that can light its detector in this layer. `kinds` has the kind of each layer. */
DRT_INLINE uint64_t drt_allowed_faults(const drt_fault_group *group, const uint8_t *kinds, uint32_t layer) {
    return (group->allowed[kinds[layer]] & ~group->from_previous_layer) |
           (group->allowed[kinds[layer - 1]] & group->from_previous_layer);
}

DRT_INLINE drt_placed_fault drt_place_fault(const drt_fault_group *group, const uint8_t *kinds,
                                            uint32_t layer, uint32_t rank) {
    layer -= group->from_previous_layer >> rank & 1;
    return (drt_placed_fault){group->fault[rank], (uint8_t)layer, group->cost[kinds[layer]][rank], 0, 0};
}

/* Adds what a placed fault lights to a set of detectors. */
DRT_INLINE void drt_toggle_fault(const drt_history_model *model, uint32_t words, uint64_t *detectors,
                                 drt_placed_fault placed) {
    const drt_image_fault *fault = &model->index.faults[placed.fault];
    for (uint32_t word = 0; word < words; word++) {
        detectors[placed.layer * words + word] ^= fault->now.word[word];
        detectors[(placed.layer + 1u) * words + word] ^= fault->next.word[word];
    }
}

/* Whether two faults light a common detector. */
bool drt_faults_meet(const drt_history_model *model, drt_placed_fault a, drt_placed_fault b);

/* The common case, which needs no search: one likely fault lights this detector and all its lit neighbours,
 * none of them explained yet, and nothing else. The sets are [layer][word]. */
bool drt_find_lone_fault(const drt_history_model *model, const uint8_t *kinds, const uint64_t *unexplained,
                         const uint64_t *explained, uint32_t layer, uint32_t bit, drt_placed_fault *found);

#endif
