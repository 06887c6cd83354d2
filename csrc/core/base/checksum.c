#include "base/checksum.h"

#include "base/bits.h"

#define PRIME_1 UINT64_C(0x9E3779B185EBCA87)
#define PRIME_2 UINT64_C(0xC2B2AE3D27D4EB4F)
#define PRIME_3 UINT64_C(0x165667B19E3779F9)
#define PRIME_4 UINT64_C(0x85EBCA77C2B2AE63)
#define PRIME_5 UINT64_C(0x27D4EB2F165667C5)

static uint64_t rotate(uint64_t word, int bits) {
    return word << bits | word >> (64 - bits);
}

static uint64_t absorb(uint64_t lane, uint64_t word) {
    return rotate(lane + word * PRIME_2, 31) * PRIME_1;
}

DRT_INLINE uint64_t take(const uint8_t **at, size_t bytes) {
    uint64_t word = 0;
    drt_copy(&word, *at, bytes);
    *at += bytes;
    return word;
}

uint64_t drt_checksum(const void *data, size_t bytes, uint64_t seed) {
    const uint8_t *at = data;
    size_t left = bytes;
    uint64_t sum = seed + PRIME_5;
    if (left >= 32) {
        uint64_t lanes[4] = {seed + PRIME_1 + PRIME_2, seed + PRIME_2, seed, seed - PRIME_1};
        for (; left >= 32; left -= 32) {
            for (int i = 0; i < 4; i++) {
                lanes[i] = absorb(lanes[i], take(&at, 8));
            }
        }
        sum = rotate(lanes[0], 1) + rotate(lanes[1], 7) + rotate(lanes[2], 12) + rotate(lanes[3], 18);
        for (int i = 0; i < 4; i++) {
            sum = (sum ^ absorb(0, lanes[i])) * PRIME_1 + PRIME_4;
        }
    }
    sum += bytes;
    for (; left >= 8; left -= 8) {
        sum = rotate(sum ^ absorb(0, take(&at, 8)), 27) * PRIME_1 + PRIME_4;
    }
    for (; left >= 4; left -= 4) {
        sum = rotate(sum ^ take(&at, 4) * PRIME_1, 23) * PRIME_2 + PRIME_3;
    }
    for (; left; left--) {
        sum = rotate(sum ^ take(&at, 1) * PRIME_5, 11) * PRIME_1;
    }
    sum = (sum ^ sum >> 33) * PRIME_2;
    sum = (sum ^ sum >> 29) * PRIME_3;
    return sum ^ sum >> 32;
}
