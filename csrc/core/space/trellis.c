#include "space/trellis.h"

#include "base/bits.h"

drt_trellis_kernel *drt_trellis_find_kernel(drt_kernel kernel) {
    switch (kernel) {
    case DRT_KERNEL_BEST:
        return drt_trellis_find_kernel(drt_trellis_best_kernel());
    case DRT_KERNEL_PORTABLE:
        return drt_trellis_portable;
#if defined(__x86_64__)
    case DRT_KERNEL_AVX2:
        return __builtin_cpu_supports("avx2") ? drt_trellis_avx2 : NULL;
    case DRT_KERNEL_AVX512:
#ifdef DRT_EMULATE_AVX512
        return drt_trellis_avx512;
#else
        return __builtin_cpu_supports("avx512bw") ? drt_trellis_avx512 : NULL;
#endif
#elif defined(__aarch64__)
    case DRT_KERNEL_NEON:
        return drt_trellis_neon;
#endif
    default:
        return NULL;
    }
}

/* Never AVX-512, which wins only in a hot loop. A service makes a pass now and then, and on a Xeon those
 * passes were no quicker than with AVX2, while they slowed every other message. */
drt_kernel drt_trellis_best_kernel(void) {
    if (drt_trellis_find_kernel(DRT_KERNEL_AVX2)) {
        return DRT_KERNEL_AVX2;
    }
    return drt_trellis_find_kernel(DRT_KERNEL_NEON) ? DRT_KERNEL_NEON : DRT_KERNEL_PORTABLE;
}

drt_trellis drt_trellis_view(const drt_image *image, const drt_image_side *side, drt_kernel kernel,
                             uint8_t *scratch) {
    const drt_bits *rows = drt_image_array(image, side->trellis.rows);
    return (drt_trellis){
        .kernel = drt_trellis_find_kernel(kernel),
        .steps = drt_image_array(image, side->trellis.steps),
        .step_count = (size_t)side->trellis.steps.count,
        .rows = rows,
        .class_rows = rows + (side->trellis.rows.count - side->class_bits),
        .class_slots = side->trellis.class_slots,
        .class_bits = side->class_bits,
        .slots = side->trellis.slots,
        .scratch = scratch,
    };
}

drt_trellis_answer drt_trellis_decode(const drt_trellis *trellis, const drt_bits *key,
                                      uint8_t *class_weights) {
    const uint8_t *weights =
        trellis->kernel(trellis->steps, trellis->step_count, trellis->rows, key, trellis->scratch,
                        trellis->scratch + ((size_t)1 << trellis->slots));
    uint32_t state = 0;
    for (uint32_t bit = 0; bit < trellis->class_bits; bit++) {
        state ^= bits_dot(trellis->class_rows[bit], *key) << trellis->class_slots[bit];
    }
    drt_trellis_answer answer = {0, DRT_UNREACHABLE, DRT_UNREACHABLE};
    for (uint32_t logical_class = 0; logical_class >> trellis->class_bits == 0; logical_class++) {
        for (uint32_t bit = 0; logical_class && bit <= drt_lowest_one(logical_class); bit++) {
            state ^= UINT32_C(1) << trellis->class_slots[bit];
        }
        DRT_ASSERT(state >> trellis->slots == 0);
        if (class_weights) {
            class_weights[logical_class] = weights[state];
        }
        if (weights[state] < answer.weight) {
            answer = (drt_trellis_answer){logical_class, weights[state], answer.weight};
        } else {
            answer.runner_up_weight = drt_min(answer.runner_up_weight, weights[state]);
        }
    }
    DRT_ASSERT(answer.weight <= answer.runner_up_weight);
    return answer;
}
