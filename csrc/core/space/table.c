#include "space/table.h"

uint64_t drt_key_hash(const drt_bits *key) {
    uint64_t hash = 0;
    FOR_EACH_ONE (bit, key->word, DRT_WORDS) {
        /* The output function of Vigna's SplitMix64 gives each key bit a random word. */
        uint64_t word = (bit + 1) * UINT64_C(0x9E3779B97F4A7C15);
        word = (word ^ word >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
        word = (word ^ word >> 27) * UINT64_C(0x94D049BB133111EB);
        hash ^= word ^ word >> 31;
    }
    return hash;
}

drt_table drt_table_view(const drt_image *image, const drt_image_table *table) {
    return (drt_table){
        .columns = drt_image_array(image, table->columns),
        .buckets = drt_image_array(image, table->buckets),
        .entries = drt_image_array(image, table->entries),
        .column_count = (uint32_t)table->columns.count,
        .radius = table->radius,
        .index_bits = table->index_bits,
        .bucket_bits = table->bucket_bits,
        .entry_bytes = table->entry_bytes,
    };
}

bool drt_table_find(const drt_table *table, const drt_bits *key, uint64_t hash, drt_combination *found) {
    const uint32_t *bucket = &table->buckets[hash >> (64 - table->bucket_bits)];
    DRT_ASSERT(bucket[0] <= bucket[1]);
    uint64_t index_mask = drt_low_ones(table->radius * table->index_bits);
    uint64_t tag_mask = drt_low_ones(8 * table->entry_bytes) & ~index_mask;
    uint64_t tag = hash << table->radius * table->index_bits;
    for (size_t position = bucket[0]; position < bucket[1]; position++) {
        uint64_t entry;
        drt_copy(&entry, table->entries + position * table->entry_bytes, sizeof entry);
        if (((entry ^ tag) & tag_mask) == 0) {
            *found = drt_table_sum(table, entry & index_mask);
            if (bits_equal(found->key, *key)) {
                return true;
            }
        }
    }
    return false;
}
