/* The trellis in AVX2. Only this file uses those instructions, so the library runs without them. */
#include "space/trellis.h"

#ifdef __x86_64__
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#include "base/bits.h"

#define KERNEL drt_trellis_avx2
#define LANES 32

typedef __m256i vector;
typedef __m256i shuffle;

DRT_INLINE vector load(const uint8_t *at) {
    return _mm256_load_si256((const vector *)at);
}

DRT_INLINE void store(uint8_t *at, vector value) {
    _mm256_store_si256((vector *)at, value);
}

DRT_INLINE vector splat(uint8_t value) {
    return _mm256_set1_epi8((char)value);
}

DRT_INLINE vector add_saturating(vector a, vector b) {
    return _mm256_adds_epu8(a, b);
}

DRT_INLINE vector minimum(vector a, vector b) {
    return _mm256_min_epu8(a, b);
}

DRT_INLINE vector choose(vector mask, vector a, vector b) {
    return _mm256_blendv_epi8(a, b, mask);
}

DRT_INLINE shuffle shuffle_for(size_t mask) {
    vector identity = _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0F0E0D0C0B0A0908, 0x0706050403020100));
    return _mm256_xor_si256(identity, splat((uint8_t)mask));
}

DRT_INLINE vector load_shuffled(const uint8_t *at, shuffle lanes, bool crosses) {
    vector value = load(at);
    return _mm256_shuffle_epi8(crosses ? _mm256_permute2x128_si256(value, value, 1) : value, lanes);
}

#include "space/trellis_kernel.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
