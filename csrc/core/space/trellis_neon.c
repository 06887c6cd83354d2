/* The trellis in NEON, which every aarch64 CPU has. */
#include "base/bits.h"

#ifdef __aarch64__
#include <arm_neon.h>

#define KERNEL drt_trellis_neon
#define LANES 16

typedef uint8x16_t vector;
typedef uint8x16_t shuffle;

DRT_INLINE vector load(const uint8_t *at) {
    return vld1q_u8(at);
}

DRT_INLINE void store(uint8_t *at, vector value) {
    vst1q_u8(at, value);
}

DRT_INLINE vector splat(uint8_t value) {
    return vdupq_n_u8(value);
}

DRT_INLINE vector add_saturating(vector a, vector b) {
    return vqaddq_u8(a, b);
}

DRT_INLINE vector minimum(vector a, vector b) {
    return vminq_u8(a, b);
}

DRT_INLINE vector choose(vector mask, vector a, vector b) {
    return vbslq_u8(mask, b, a);
}

DRT_INLINE shuffle shuffle_for(size_t mask) {
    vector identity = vcombine_u8(vcreate_u8(0x0706050403020100), vcreate_u8(0x0F0E0D0C0B0A0908));
    return veorq_u8(identity, splat((uint8_t)mask));
}

DRT_INLINE vector load_shuffled(const uint8_t *at, shuffle lanes, bool crosses) {
    (void)crosses;
    return vqtbl1q_u8(load(at), lanes);
}

#include "space/trellis_kernel.h"
#endif
