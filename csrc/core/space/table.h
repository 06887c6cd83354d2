/* The paper's compact lookup table, and its meet-in-the-middle search. image.h gives the layout. */
#ifndef DRT_TABLE_H
#define DRT_TABLE_H

#include "base/bits.h"
#include "base/image.h"

typedef struct {
    const drt_column *columns;
    const uint32_t *buckets;
    const uint8_t *entries;
    uint32_t column_count;
    uint32_t radius;
    uint32_t index_bits;
    uint32_t bucket_bits;
    uint32_t entry_bytes;
} drt_table;

/* A combination of columns, summed. */
typedef struct {
    drt_bits key;
    uint32_t logical_class;
    uint32_t weight;
} drt_combination;

/* cffi: begin */

/* Linear over GF(2), so the hash of a sum of columns is the sum of their hashes. */
uint64_t drt_key_hash(const drt_bits *key);

/* cffi: end */

drt_table drt_table_view(const drt_image *image, const drt_image_table *table);

/* `indices` holds column indices of `index_bits` each, from the low end up to the first zero. */
static inline drt_combination drt_table_sum(const drt_table *table, uint64_t indices) {
    drt_combination sum = {{{0}}, 0, 0};
    for (; indices; indices >>= table->index_bits) {
        uint64_t index = indices & drt_low_ones(table->index_bits);
        const drt_column *column = &table->columns[index < table->column_count ? index : 0];
        sum.key = bits_xor(sum.key, column->key);
        sum.logical_class ^= column->logical_class;
        sum.weight++;
    }
    return sum;
}

bool drt_table_find(const drt_table *table, const drt_bits *key, uint64_t hash, drt_combination *found);

/* For a key that the table lacks: adds 1, 2, ... `radius` columns to it until the table has the sum. What it
 * finds is a lightest combination for the key. Gives up after `probe_limit` probes, unless that is 0. */
bool drt_meet_in_the_middle(const drt_table *table, const drt_bits *key, uint32_t radius,
                            uint64_t probe_limit, drt_combination *found);

#endif
