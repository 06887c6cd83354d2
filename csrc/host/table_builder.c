/* A part holds the combinations whose hashes start with its number. The hash is linear, so a part can be
 * listed directly: each short combination (a head) is joined to the tails whose hashes make up the
 * difference. Nothing is ever written at random into the large arrays. */
#include "table_builder.h"

#include <stdlib.h>

typedef struct {
    uint64_t hash;
    uint64_t indices; /* Ascending from the low end. */
} record;

typedef struct {
    record *items;
    size_t count;
    size_t capacity;
} record_list;

/* The combinations of one size. */
typedef struct {
    record_list by_first; /* Sorted by their first column, descending. */
    record *by_part;      /* The same, sorted stably by part. */
    uint32_t *part_starts;
} combinations;

struct drt_table_builder {
    drt_table table;
    uint32_t *buckets;
    uint8_t *entries;
    uint32_t part_bits;
    uint32_t next_part;
    uint32_t entry_count;
    combinations sizes[(DRT_MAX_T + 1) / 2 + 1];
    record_list part;
    record_list sorted;
    uint32_t *bucket_starts;
    drt_table_conflict conflict;
};

static bool reserve(record_list *list, size_t count) {
    if (count > list->capacity) {
        record *items = realloc(list->items, 2 * count * sizeof *items);
        if (!items) {
            return false;
        }
        list->items = items;
        list->capacity = 2 * count;
    }
    return true;
}

/* Bits `skip` to `skip + bits` of a hash, counted from the top. */
static uint32_t digit(uint64_t hash, uint32_t skip, uint32_t bits) {
    return (uint32_t)(hash << skip >> 1 >> (63 - bits));
}

/* A stable counting sort. `starts` has 2^bits + 2 values, and gets the start of each digit, then the end. */
static void sort_by_digit(const record_list *from, record *to, uint32_t *starts, uint32_t skip,
                          uint32_t bits) {
    size_t digits = (size_t)1 << bits;
    drt_fill(starts, 0, (digits + 2) * sizeof *starts);
    for (size_t i = 0; i < from->count; i++) {
        starts[digit(from->items[i].hash, skip, bits) + 2]++;
    }
    for (size_t i = 2; i < digits + 2; i++) {
        starts[i] += starts[i - 1];
    }
    for (size_t i = 0; i < from->count; i++) {
        to[starts[digit(from->items[i].hash, skip, bits) + 1]++] = from->items[i];
    }
}

static bool list_combinations(drt_table_builder *builder, uint32_t size) {
    const drt_table *table = &builder->table;
    combinations *own = &builder->sizes[size];
    record_list *list = &own->by_first;
    if (!reserve(list, 1)) {
        return false;
    }
    if (size == 0) {
        list->items[list->count++] = (record){0, 0};
    }
    for (uint32_t first = table->column_count - 1; size && first; first--) {
        const record_list *rests = &builder->sizes[size - 1].by_first;
        if (!reserve(list, list->count + rests->count)) {
            return false;
        }
        for (const record *rest = rests->items; rest < rests->items + rests->count; rest++) {
            if (size > 1 && (rest->indices & drt_low_ones(table->index_bits)) <= first) {
                break;
            }
            list->items[list->count++] =
                (record){rest->hash ^ table->columns[first].hash, rest->indices << table->index_bits | first};
        }
    }
    own->by_part = malloc((list->count + 1) * sizeof *own->by_part);
    own->part_starts = malloc((((size_t)1 << builder->part_bits) + 2) * sizeof *own->part_starts);
    if (!own->by_part || !own->part_starts) {
        return false;
    }
    sort_by_digit(list, own->by_part, own->part_starts, 0, builder->part_bits);
    return true;
}

static bool list_part(drt_table_builder *builder, uint32_t weight) {
    uint32_t index_bits = builder->table.index_bits, part_bits = builder->part_bits, head_size = weight / 2;
    uint32_t head_bits = head_size * index_bits, number = builder->next_part;
    const record_list *heads = &builder->sizes[head_size].by_first;
    const combinations *tails = &builder->sizes[weight - head_size];
    record_list *part = &builder->part;
    for (const record *head = heads->items; head < heads->items + heads->count; head++) {
        const uint32_t *range = &tails->part_starts[number ^ digit(head->hash, 0, part_bits)];
        if (!reserve(part, part->count + range[1] - range[0] + 1)) {
            return false;
        }
        uint64_t least_first = head_size ? (head->indices >> (head_bits - index_bits)) + 1 : 0;
        record *out = part->items + part->count;
        for (const record *tail = tails->by_part + range[0], *end = tails->by_part + range[1];
             tail < end && (tail->indices & drt_low_ones(index_bits)) >= least_first; tail++) {
            *out++ = (record){head->hash ^ tail->hash, head->indices | tail->indices << head_bits};
        }
        part->count = (size_t)(out - part->items);
    }
    return true;
}

/* Whether a record repeats the key of an earlier one, which is no heavier. */
static bool repeats(drt_table_builder *builder, const record *earlier, const record *later) {
    drt_combination a = drt_table_sum(&builder->table, earlier->indices);
    drt_combination b = drt_table_sum(&builder->table, later->indices);
    if (!bits_equal(a.key, b.key)) {
        return false;
    }
    drt_table_conflict *conflict = &builder->conflict;
    if (a.logical_class != b.logical_class && (!conflict->weight || a.weight + b.weight < conflict->weight)) {
        *conflict = (drt_table_conflict){a.weight + b.weight, {earlier->indices, later->indices}};
    }
    return true;
}

static void store_bucket(drt_table_builder *builder, record *records, size_t count) {
    const drt_table *table = &builder->table;
    uint64_t seen = 0; /* A filter on six bits of the hash, which spares most comparisons. */
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        record next = records[i];
        uint64_t mark = UINT64_C(1) << next.hash % 64;
        size_t earlier = seen & mark ? 0 : kept;
        while (earlier < kept &&
               !(records[earlier].hash == next.hash && repeats(builder, &records[earlier], &next))) {
            earlier++;
        }
        if (earlier == kept) {
            seen |= mark;
            records[kept++] = next;
            uint64_t entry = next.indices | next.hash << table->radius * table->index_bits;
            entry &= drt_low_ones(8 * table->entry_bytes);
            drt_copy(builder->entries + (size_t)builder->entry_count++ * table->entry_bytes, &entry,
                     sizeof entry);
        }
    }
}

bool drt_table_builder_step(drt_table_builder *builder) {
    builder->part.count = 0;
    for (uint32_t weight = 0; weight <= builder->table.radius; weight++) {
        if (!list_part(builder, weight)) {
            return false;
        }
    }
    if (!reserve(&builder->sorted, builder->part.count + 1)) {
        return false;
    }
    uint32_t bits = builder->table.bucket_bits - builder->part_bits, *starts = builder->bucket_starts;
    sort_by_digit(&builder->part, builder->sorted.items, starts, builder->part_bits, bits);
    uint32_t *bucket = builder->buckets + ((size_t)builder->next_part++ << bits);
    for (size_t i = 0; i >> bits == 0; i++) {
        *bucket++ = builder->entry_count;
        store_bucket(builder, builder->sorted.items + starts[i], starts[i + 1] - starts[i]);
    }
    *bucket = builder->entry_count;
    return true;
}

drt_table_builder *drt_table_builder_new(const drt_image_table *layout, const drt_column *columns,
                                         uint32_t part_bits, uint32_t *buckets, uint8_t *entries) {
    drt_table_builder *builder = calloc(1, sizeof *builder);
    if (!builder) {
        return NULL;
    }
    builder->table = (drt_table){columns,
                                 buckets,
                                 entries,
                                 (uint32_t)layout->columns.count,
                                 layout->radius,
                                 layout->index_bits,
                                 layout->bucket_bits,
                                 layout->entry_bytes};
    builder->buckets = buckets;
    builder->entries = entries;
    builder->part_bits = part_bits;
    builder->bucket_starts =
        malloc((((size_t)1 << (layout->bucket_bits - part_bits)) + 2) * sizeof(uint32_t));
    bool ready = builder->bucket_starts != NULL;
    for (uint32_t size = 0; ready && size <= (layout->radius + 1) / 2; size++) {
        ready = list_combinations(builder, size);
    }
    if (!ready) {
        drt_table_builder_free(builder);
        return NULL;
    }
    return builder;
}

drt_table_conflict drt_table_builder_conflict(const drt_table_builder *builder) {
    return builder->conflict;
}

void drt_table_builder_free(drt_table_builder *builder) {
    for (size_t size = 0; size < sizeof builder->sizes / sizeof *builder->sizes; size++) {
        free(builder->sizes[size].by_first.items);
        free(builder->sizes[size].by_part);
        free(builder->sizes[size].part_starts);
    }
    free(builder->part.items);
    free(builder->sorted.items);
    free(builder->bucket_starts);
    free(builder);
}
