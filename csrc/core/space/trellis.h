/* A Viterbi pass over the fault check matrix: the least weight of each logical class, for any key, in a time
 * that does not depend on the key. image.h gives the steps. */
#ifndef DRT_TRELLIS_H
#define DRT_TRELLIS_H

#include "base/image.h"

#define DRT_UNREACHABLE 255

/* cffi: begin */

/* Runs the steps in two arrays of 2^slots bytes, aligned to 64, and returns the one with the last weights. */
typedef const uint8_t *drt_trellis_kernel(const drt_step *steps, size_t step_count, const drt_bits *rows,
                                          const drt_bits *key, uint8_t *weights, uint8_t *spare);

typedef struct {
    drt_trellis_kernel *kernel;
    const drt_step *steps;
    size_t step_count;
    const drt_bits *rows;
    const drt_bits *class_rows;
    const uint8_t *class_slots;
    uint32_t class_bits;
    uint32_t slots;
    uint8_t *scratch; /* 2^(slots + 1) bytes, aligned to 64. */
} drt_trellis;

typedef struct {
    uint32_t logical_class; /* The lightest; of equals, the lowest. */
    uint32_t weight;
    uint32_t runner_up_weight;
} drt_trellis_answer;

/* NULL if this build or this CPU lacks the kernel. */
drt_trellis_kernel *drt_trellis_find_kernel(drt_kernel kernel);

/* The kernel that DRT_KERNEL_BEST stands for here. */
drt_kernel drt_trellis_best_kernel(void);

/* `class_weights`, if not NULL, gets the weight of every class. */
drt_trellis_answer drt_trellis_decode(const drt_trellis *trellis, const drt_bits *key,
                                      uint8_t *class_weights);

/* cffi: end */

drt_trellis_kernel drt_trellis_portable, drt_trellis_avx2, drt_trellis_avx512, drt_trellis_neon;

/* For a side that has a trellis. */
drt_trellis drt_trellis_view(const drt_image *image, const drt_image_side *side, drt_kernel kernel,
                             uint8_t *scratch);

#endif
