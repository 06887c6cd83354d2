/* The common case, which needs no search: a few likely faults light a patch of neighbouring detectors, and no
 * two of them light the same one. They are then an exact cover of the patch.
 *
 * Say that a, b, c and d are lit. The fault of a has a as its first detector, so it is one of a handful. If
 * {a, c} is among them, that leaves b and d, and the next fault starts at b. */
#ifndef DRT_COVERS_H
#define DRT_COVERS_H

#include "guard/fault_index.h"
#include "history/layer_model.h"

#define DRT_MOST_IN_A_COVER 5

typedef struct {
    uint32_t words;             /* Of a layer. */
    const uint64_t *neighbours; /* As in drt_fault_index. */
    const uint32_t *starts;     /* The listed faults, by their first bit, and one more for the end. */
    const uint16_t *faults;
    const int16_t *costs;
    const uint64_t *patterns; /* [listed fault][word][its two layers] */
    int32_t least_cost;
} drt_cover_lists;

/* If the arena has storage, the model and the index must be complete. */
void drt_cover_lists_init(drt_cover_lists *lists, const drt_layer_model *model, const drt_fault_index *index,
                          drt_arena *arena);

typedef struct {
    uint32_t count; /* 0 if there is none. */
    uint16_t faults[DRT_MOST_IN_A_COVER];
    uint8_t layers[DRT_MOST_IN_A_COVER];
} drt_cover;

/* Sets of detectors, as [layer][word], each with a dark layer before layer 0 and one after the last. */
typedef struct {
    uint64_t *unseen;    /* The lit detectors whose patch has not been tried. */
    uint64_t *uncovered; /* Those whose patch has no cover. */
    uint64_t *scratch;   /* All dark between calls. */
    uint32_t open_layer; /* What a fault of this layer lights in the next is not known. */
} drt_cover_sets;

/* Takes the patch of the first unseen detector, which lies in this layer, and returns its cheapest cover. */
drt_cover drt_cover_next_patch(const drt_cover_lists *lists, const drt_cover_sets *sets, uint32_t layer);

#endif
