/* A window: one side's latest layers. A detector is one key bit in one layer.
 *
 * A set of detectors is an array [layer][word], with `words` words a layer. A detector's number is its
 * position in that array: 64 * words * layer + bit. */
#ifndef DRT_WINDOW_H
#define DRT_WINDOW_H

#include "base/bits.h"
#include "base/image.h"

/* A window's layers are 1 to DRT_NEWEST_LAYER. One dark layer at each end spares the checks of bounds. */
#define DRT_NEWEST_LAYER 14
#define DRT_PADDED_LAYERS (DRT_NEWEST_LAYER + 2)

/* The words of a layer. Both sides take those of the wider, so that they can change places. */
static inline uint32_t drt_layer_words(const drt_image *image) {
    uint32_t bits = 1;
    for (const drt_image_side *side = image->sides; side < image->sides + image->side_count; side++) {
        bits = drt_max(bits, side->syndrome_bits + side->flag_bits);
    }
    return (bits + 63) / 64;
}

/* The length of a set. */
static inline size_t drt_window_words(uint32_t words) {
    return (size_t)DRT_PADDED_LAYERS * words;
}

static inline bool drt_layer_is_dark(uint32_t words, const uint64_t *set, uint32_t layer) {
    uint64_t any = 0;
    for (uint32_t word = 0; word < words; word++) {
        any |= set[layer * words + word];
    }
    return !any;
}

/* The sum of all layers: the key that the same faults would give the space decoder. */
static inline drt_bits drt_sum_of_layers(uint32_t words, const uint64_t *set) {
    drt_bits key = {{0}};
    for (uint32_t word = 0; word < words; word++) {
        uint64_t sum = 0;
        for (uint32_t layer = 1; layer <= DRT_NEWEST_LAYER; layer++) {
            sum ^= set[layer * words + word];
        }
        key.word[word] = sum;
    }
    return key;
}

#endif
