/* The common case, which needs no search: one likely fault lights a few detectors, and none near them is lit.
 */
#ifndef DRT_LONE_FAULTS_H
#define DRT_LONE_FAULTS_H

#include "guard/fault_index.h"
#include "history/layer_model.h"

#define DRT_NO_FAULT UINT32_MAX

/* A fault's surroundings reach from the layer before its own to the one after its second. */
#define DRT_SURROUNDING_LAYERS 4

typedef struct {
    uint32_t words;         /* Of a layer. */
    const uint32_t *starts; /* By the first bit of a fault, and one more for the end. */
    const uint16_t *faults;
    /* For each listed fault and word: what it lights in its two layers, and then its surroundings. */
    const uint64_t *patterns;
} drt_lone_faults;

/* If the arena has storage, the model and the index must be complete. */
void drt_lone_faults_init(drt_lone_faults *lone, const drt_layer_model *model, const drt_fault_index *index,
                          drt_arena *arena);

/* The lone fault whose first detector is this one, or DRT_NO_FAULT. `layer` points into an array
 * [layer][word] of lit detectors, with at least one layer before it and two after. */
uint32_t drt_find_lone_fault(const drt_lone_faults *lone, const uint64_t *layer, uint32_t bit);

#endif
