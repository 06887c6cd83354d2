/* The trellis in AVX-512BW. With DRT_EMULATE_AVX512, SIMDe stands in for the CPU, so that any can test it. */
#include "space/trellis.h"

#ifdef __x86_64__
#ifdef DRT_EMULATE_AVX512
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#else
#include <immintrin.h>
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512bw"))), apply_to = function)
#else
#pragma GCC target("avx512bw")
#endif
#endif

#include "base/bits.h"

#define KERNEL drt_trellis_avx512
#define LANES 64

typedef __m512i vector;
typedef struct {
    __m512i bytes; /* Within each 16-byte group. */
    __m512i words; /* The groups, as pairs of 64-bit words. */
} shuffle;

DRT_INLINE vector load(const uint8_t *at) {
    return _mm512_load_si512(at);
}

DRT_INLINE void store(uint8_t *at, vector value) {
    _mm512_store_si512(at, value);
}

DRT_INLINE vector splat(uint8_t value) {
    return _mm512_set1_epi8((char)value);
}

DRT_INLINE vector add_saturating(vector a, vector b) {
    return _mm512_adds_epu8(a, b);
}

DRT_INLINE vector minimum(vector a, vector b) {
    return _mm512_min_epu8(a, b);
}

DRT_INLINE vector choose(vector mask, vector a, vector b) {
    return _mm512_or_si512(_mm512_andnot_si512(mask, a), _mm512_and_si512(mask, b));
}

DRT_INLINE shuffle shuffle_for(size_t mask) {
    vector bytes = _mm512_broadcast_i32x4(_mm_set_epi64x(0x0F0E0D0C0B0A0908, 0x0706050403020100));
    vector words = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0);
    return (shuffle){_mm512_xor_si512(bytes, splat(mask & 15)),
                     _mm512_xor_si512(words, _mm512_set1_epi64((long long)(mask >> 4 << 1)))};
}

DRT_INLINE vector load_shuffled(const uint8_t *at, shuffle lanes, bool crosses) {
    return _mm512_shuffle_epi8(crosses ? _mm512_permutexvar_epi64(lanes.words, load(at)) : load(at),
                               lanes.bytes);
}

#include "space/trellis_kernel.h"

#if defined(__clang__) && !defined(DRT_EMULATE_AVX512)
#pragma clang attribute pop
#endif
#endif
