/* Finds blocks by their numbers: open addressing over a fixed pool. */
#ifndef DRT_BLOCK_TABLE_H
#define DRT_BLOCK_TABLE_H

#include "base/arena.h"

#define DRT_NO_SLOT UINT32_MAX

typedef struct {
    uint64_t id;
    uint32_t slot; /* In the pool, or DRT_NO_SLOT. */
} drt_block_entry;

typedef struct {
    drt_block_entry *entries; /* A power of two of them, at most half in use. */
    uint32_t *free_slots;     /* From `count` on. The slot freed last is taken first, while it is in cache. */
    uint8_t *pool;
    size_t block_bytes;
    uint32_t entry_bits;
    uint32_t capacity;
    uint32_t count;
} drt_block_table;

/* Takes the arrays from the arena, and empties the table if the arena has storage. The pool is not touched.
 */
void drt_block_table_init(drt_block_table *table, uint32_t capacity, size_t block_bytes, drt_arena *arena);

/* Where the next new block will lie. */
static inline uint32_t drt_block_table_next_slot(const drt_block_table *table) {
    DRT_ASSERT(table->count < table->capacity);
    return table->free_slots[table->count];
}

static inline void drt_block_table_insert(drt_block_table *table, drt_block_entry *empty, uint64_t id) {
    DRT_ASSERT(table->count < table->capacity && empty->slot == DRT_NO_SLOT);
    *empty = (drt_block_entry){id, table->free_slots[table->count++]};
}

void drt_block_table_remove(drt_block_table *table, drt_block_entry *entry);

static inline void *drt_block_table_at(const drt_block_table *table, uint32_t slot) {
    DRT_ASSERT(slot < table->capacity);
    return table->pool + slot * table->block_bytes;
}

static inline size_t drt_block_table_home(const drt_block_table *table, uint64_t id) {
    return (size_t)((id ^ id >> 32) * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table->entry_bits));
}

/* The entry of this block, or else the empty one where it belongs. */
static inline drt_block_entry *drt_block_table_find(const drt_block_table *table, uint64_t id) {
    size_t at = drt_block_table_home(table, id);
    while (table->entries[at].slot != DRT_NO_SLOT && table->entries[at].id != id) {
        at = (at + 1) & (((size_t)1 << table->entry_bits) - 1);
    }
    return &table->entries[at];
}

#endif
