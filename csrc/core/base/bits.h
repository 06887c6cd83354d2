/* Vectors of up to DRT_MAX_BITS bits, passed by value. */
#ifndef DRT_BITS_H
#define DRT_BITS_H

#include "base/assert.h"
#include "decoder_rt.h"

#define DRT_WORDS 4
#define DRT_INLINE static inline __attribute__((always_inline))

/* The compiler provides these, or calls the three functions that it expects even of freestanding code. */
#define drt_copy __builtin_memcpy
#define drt_move __builtin_memmove
#define drt_fill __builtin_memset

/* For a struct of a few cache lines. Compilers clear one with a string instruction that is slow to start. */
DRT_INLINE void drt_clear(void *start, size_t bytes) {
#pragma GCC unroll 8
    for (size_t done = 0; done < bytes; done += 64) {
        drt_fill((uint8_t *)start + done, 0, bytes - done < 64 ? bytes - done : 64);
    }
}

static inline void drt_swap(void *first, void *second, size_t bytes) {
    for (uint8_t *a = first, *b = second; bytes--; a++, b++) {
        uint8_t kept = *a;
        *a = *b;
        *b = kept;
    }
}

/* For a bool in bytes that came from elsewhere. */
static inline bool drt_is_bool(const bool *value) {
    return *(const uint8_t *)value <= 1;
}

static inline uint32_t drt_min(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static inline uint32_t drt_max(uint32_t a, uint32_t b) {
    return a > b ? a : b;
}

static inline uint32_t drt_count_ones(uint64_t word) {
    return (uint32_t)__builtin_popcountll(word);
}

static inline uint32_t drt_lowest_one(uint64_t word) {
    DRT_ASSERT(word != 0);
    return (uint32_t)__builtin_ctzll(word);
}

/* A word with its lowest `count` bits set, for any count. */
static inline uint64_t drt_low_ones(uint32_t count) {
    return count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
}

static inline drt_bits bits_xor(drt_bits a, drt_bits b) {
    return (drt_bits){
        {a.word[0] ^ b.word[0], a.word[1] ^ b.word[1], a.word[2] ^ b.word[2], a.word[3] ^ b.word[3]}};
}

static inline drt_bits bits_and(drt_bits a, drt_bits b) {
    return (drt_bits){
        {a.word[0] & b.word[0], a.word[1] & b.word[1], a.word[2] & b.word[2], a.word[3] & b.word[3]}};
}

static inline drt_bits bits_without(drt_bits a, drt_bits b) {
    return bits_xor(a, bits_and(a, b));
}

static inline bool bits_any(drt_bits a) {
    return (a.word[0] | a.word[1] | a.word[2] | a.word[3]) != 0;
}

static inline bool bits_equal(drt_bits a, drt_bits b) {
    return !bits_any(bits_xor(a, b));
}

static inline bool bits_within(drt_bits a, drt_bits mask) {
    return !bits_any(bits_without(a, mask));
}

static inline uint32_t bits_count(drt_bits a) {
    return drt_count_ones(a.word[0]) + drt_count_ones(a.word[1]) + drt_count_ones(a.word[2]) +
           drt_count_ones(a.word[3]);
}

static inline uint32_t bits_dot(drt_bits a, drt_bits b) {
    a = bits_and(a, b);
    return drt_count_ones(a.word[0] ^ a.word[1] ^ a.word[2] ^ a.word[3]) & 1;
}

static inline bool bits_get(const drt_bits *a, uint32_t index) {
    DRT_ASSERT(index < DRT_MAX_BITS);
    return a->word[index / 64] >> index % 64 & 1;
}

static inline void bits_flip(drt_bits *a, uint32_t index) {
    DRT_ASSERT(index < DRT_MAX_BITS);
    a->word[index / 64] ^= UINT64_C(1) << index % 64;
}

/* The index of the lowest set bit. There must be one. */
static inline uint32_t bits_lowest(drt_bits a) {
    uint32_t word = 0;
    while (word < DRT_WORDS - 1 && !a.word[word]) {
        word++;
    }
    return 64 * word + drt_lowest_one(a.word[word]);
}

/* The same for the highest. */
static inline uint32_t bits_highest(drt_bits a) {
    DRT_ASSERT(bits_any(a));
    uint32_t word = DRT_WORDS - 1;
    while (word > 0 && !a.word[word]) {
        word--;
    }
    return 64 * word + 63 - (uint32_t)__builtin_clzll(a.word[word]);
}

static inline drt_bits bits_low_ones(uint32_t count) {
    drt_bits result;
    for (uint32_t i = 0; i < DRT_WORDS; i++) {
        result.word[i] = count > 64 * i ? drt_low_ones(count - 64 * i) : 0;
    }
    return result;
}

static inline drt_bits bits_shift_down(drt_bits a, uint32_t shift) {
    DRT_ASSERT(shift <= DRT_MAX_BITS);
    for (; shift >= 64; shift -= 64) {
        a = (drt_bits){{a.word[1], a.word[2], a.word[3], 0}};
    }
#pragma GCC unroll 4
    for (int i = 0; i < DRT_WORDS; i++) {
        a.word[i] = a.word[i] >> shift | (i + 1 < DRT_WORDS ? a.word[i + 1] << 1 << (63 - shift) : 0);
    }
    return a;
}

static inline drt_bits bits_shift_up(drt_bits a, uint32_t shift) {
    DRT_ASSERT(shift <= DRT_MAX_BITS);
    for (; shift >= 64; shift -= 64) {
        a = (drt_bits){{0, a.word[0], a.word[1], a.word[2]}};
    }
#pragma GCC unroll 4
    for (int i = DRT_WORDS - 1; i >= 0; i--) {
        a.word[i] = a.word[i] << shift | (i > 0 ? a.word[i - 1] >> 1 >> (63 - shift) : 0);
    }
    return a;
}

/* Runs the next statement with `index` at each set bit of an array of words, ascending. No `break`. */
#define FOR_EACH_ONE(index, words, word_count)                                                               \
    for (uint32_t word_##index = 0, index; word_##index < (word_count); word_##index++)                      \
        for (uint64_t rest_##index = (words)[word_##index];                                                  \
             rest_##index && (index = 64 * word_##index + drt_lowest_one(rest_##index), true);               \
             rest_##index &= rest_##index - 1)

/* The sum of the rows that `choice` selects. */
static inline drt_bits bits_combine(const drt_bits *rows, drt_bits choice) {
    drt_bits sum = {{0}};
    FOR_EACH_ONE (row, choice.word, DRT_WORDS) {
        sum = bits_xor(sum, rows[row]);
    }
    return sum;
}

#endif
