/* One side's faults as a graph for the search, weighed by the noise rates.
 *
 * A detector is one key bit in one layer, and its position is layer * key_bits + bit. Every layer has the
 * same faults. What they cost depends on the layer's kind, so there is a set of rows for each kind. */
#ifndef DRT_LAYER_MODEL_H
#define DRT_LAYER_MODEL_H

#include "base/arena.h"
#include "base/image.h"
#include "search/graph.h"

/* The layers that a block keeps of each side. */
#define DRT_HELD_LAYERS 32

/* A kind is the number of flag halves since the layer before, plus DRT_KIND_READOUT for the data's readout.
 * A gate that adds another side's errors counts as one more flag half. */
#define DRT_MANY_FLAG_HALVES 3
#define DRT_KIND_READOUT 4
#define DRT_LAYER_KINDS 8

/* At the edge of what the other side has measured, it has seen only some of a layer's partners. The bare
 * costs of a readout are for that case. So are those of one more set of rows, for a plain round. */
#define DRT_KIND_PLAIN 1
#define DRT_KIND_PLAIN_AT_EDGE DRT_LAYER_KINDS
#define DRT_ROW_SETS (DRT_LAYER_KINDS + 1)

/* A fault of the other side that comes together with one of this side. See drt_image_pair. */
typedef struct {
    uint16_t fault;
    int16_t cost; /* Of the two together. */
    int8_t delay;
    bool is_own; /* It happens in a stage that measures this side. */
} drt_layer_partner;

typedef struct {
    drt_graph graph; /* Its rows are [kind][bit], and its faults have the numbers of the image's. */
    const drt_image_fault *faults;
    uint32_t fault_count, key_bits, syndrome_bits;
    uint32_t slots;                 /* Of the rows of one layer. */
    const uint16_t *first_bits;     /* By fault: the lowest that it lights in its own layer. */
    const uint32_t *partner_starts; /* By fault, and one more for the end. */
    const drt_layer_partner *partners;
} drt_layer_model;

/* Takes the model's arrays from the arena, and fills them in if the arena has storage. The outline's sizes
 * are set either way. */
void drt_layer_model_init(drt_layer_model *model, const drt_image *image, uint32_t side,
                          const drt_settings *settings, drt_arena *arena);

static inline bool drt_has_partners(const drt_layer_model *model) {
    return model->partner_starts[model->fault_count] != 0;
}

/* In a plain round. A fault that the graph leaves out has the highest cost. */
static inline int32_t drt_plain_cost(const drt_layer_model *model, uint32_t fault) {
    const drt_fault *listed = &model->graph.faults[fault];
    const drt_row *plain_rows = model->graph.rows + model->key_bits;
    return listed->size ? plain_rows[model->first_bits[fault]].costs[listed->members[0].slot]
                        : DRT_MOST_FAULT_COST;
}

#endif
