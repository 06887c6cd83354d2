/* The space decoders: from one side's key to the logical class of the lightest faults that explain it. */
#ifndef DRT_SPACE_H
#define DRT_SPACE_H

#include "space/table.h"
#include "space/trellis.h"

typedef struct {
    uint32_t logical_class;
    uint8_t weight;
    uint8_t gap;  /* Any other class needs at least this many more faults. Exact on the trellis path. */
    uint8_t path; /* A drt_path. */
    bool guess;
} drt_answer;

typedef struct {
    const drt_image *image;
    const drt_image_side *side;
    const drt_settings *settings;
    drt_table table;
    drt_trellis trellis;    /* Only for the exact decoder. */
    drt_bits syndrome_mask; /* Of a key. */
} drt_space_decoder;

/* The syndrome that the canonical recovery of `syndrome` has. They differ only if dependent checks disagree.
 */
static inline drt_bits drt_consistent_syndrome(const drt_space_decoder *space, drt_bits syndrome) {
    drt_span implied = space->side->implied;
    return implied.count ? bits_combine(drt_image_array(space->image, implied), syndrome) : syndrome;
}

drt_answer drt_space_decode(const drt_space_decoder *space, drt_bits key);

#endif
