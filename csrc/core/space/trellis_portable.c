/* The trellis in plain C, one state at a time. */
#include "base/bits.h"

#define KERNEL drt_trellis_portable
#define LANES 1

typedef uint32_t vector;
typedef size_t shuffle;

DRT_INLINE vector load(const uint8_t *at) {
    return *at;
}

DRT_INLINE void store(uint8_t *at, vector value) {
    *at = (uint8_t)value;
}

DRT_INLINE vector splat(uint8_t value) {
    return value;
}

DRT_INLINE vector add_saturating(vector a, vector b) {
    return drt_min(a + b, UINT8_MAX);
}

DRT_INLINE vector minimum(vector a, vector b) {
    return drt_min(a, b);
}

DRT_INLINE vector choose(vector mask, vector a, vector b) {
    return mask ? b : a;
}

DRT_INLINE shuffle shuffle_for(size_t mask) {
    return mask;
}

DRT_INLINE vector load_shuffled(const uint8_t *at, shuffle lanes, bool crosses) {
    (void)lanes, (void)crosses;
    return *at;
}

#include "space/trellis_kernel.h"
