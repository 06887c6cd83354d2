#include "space/table.h"

#define BATCH 64

typedef struct {
    const drt_table *table;
    uint64_t probes_left;
    drt_combination *found;
} search;

/* Tries each column from `first` on as the last one. A probe misses the cache twice, at the bucket and at its
 * entries, so a batch asks for all its buckets, then for all their entries, and only then compares. */
static bool probe_last_column(search *s, const drt_column *sum, uint32_t first) {
    const drt_table *table = s->table;
    uint32_t shift = 64 - table->bucket_bits;
    while (first < table->column_count && s->probes_left) {
        const drt_column *columns = &table->columns[first];
        uint32_t count = drt_min(table->column_count - first, BATCH);
        count = count < s->probes_left ? count : (uint32_t)s->probes_left;
        for (uint32_t i = 0; i < count; i++) {
            __builtin_prefetch(&table->buckets[(sum->hash ^ columns[i].hash) >> shift]);
        }
        for (uint32_t i = 0; i < count; i++) {
            const uint32_t *bucket = &table->buckets[(sum->hash ^ columns[i].hash) >> shift];
            __builtin_prefetch(table->entries + (size_t)bucket[0] * table->entry_bytes);
            __builtin_prefetch(table->entries + (size_t)bucket[1] * table->entry_bytes);
        }
        for (uint32_t i = 0; i < count; i++) {
            drt_bits key = bits_xor(sum->key, columns[i].key);
            if (drt_table_find(table, &key, sum->hash ^ columns[i].hash, s->found)) {
                s->found->logical_class ^= sum->logical_class ^ columns[i].logical_class;
                return true;
            }
        }
        first += count;
        s->probes_left -= count;
    }
    return false;
}

static bool add_columns(search *s, const drt_column *sum, uint32_t first, uint32_t count) {
    if (count == 1) {
        return probe_last_column(s, sum, first);
    }
    for (uint32_t i = first; i < s->table->column_count && s->probes_left; i++) {
        const drt_column *column = &s->table->columns[i];
        drt_column next = {bits_xor(sum->key, column->key), sum->hash ^ column->hash,
                           sum->logical_class ^ column->logical_class, 0};
        if (add_columns(s, &next, i + 1, count - 1)) {
            return true;
        }
    }
    return false;
}

bool drt_meet_in_the_middle(const drt_table *table, const drt_bits *key, uint32_t radius,
                            uint64_t probe_limit, drt_combination *found) {
    search s = {table, probe_limit ? probe_limit : UINT64_MAX, found};
    drt_column start = {*key, drt_key_hash(key), 0, 0};
    for (uint32_t count = 1; count <= radius; count++) {
        if (add_columns(&s, &start, 1, count)) {
            DRT_ASSERT(found->weight <= table->radius);
            found->key = *key;
            found->weight += count;
            return true;
        }
    }
    return false;
}
