#include "block/block_table.h"

void drt_block_table_init(drt_block_table *table, uint32_t capacity, size_t block_bytes, drt_arena *arena) {
    *table = (drt_block_table){.block_bytes = block_bytes, .entry_bits = 1, .capacity = capacity};
    while (UINT32_C(1) << table->entry_bits < 2 * capacity) {
        table->entry_bits++;
    }
    table->entries = drt_arena_take(arena, (uint64_t)sizeof *table->entries << table->entry_bits);
    table->free_slots = drt_arena_take(arena, (uint64_t)sizeof *table->free_slots * capacity);
    table->pool = drt_arena_take(arena, (uint64_t)block_bytes * capacity);
    if (arena->start) {
        for (size_t at = 0; at >> table->entry_bits == 0; at++) {
            table->entries[at].slot = DRT_NO_SLOT;
        }
        for (uint32_t slot = 0; slot < capacity; slot++) {
            table->free_slots[slot] = slot;
        }
    }
}

/* Moves later entries back into the gap, so that no search stops short and no tombstone builds up. */
void drt_block_table_remove(drt_block_table *table, drt_block_entry *entry) {
    DRT_ASSERT(table->count > 0 && entry->slot < table->capacity);
    size_t mask = ((size_t)1 << table->entry_bits) - 1, gap = (size_t)(entry - table->entries);
    table->free_slots[--table->count] = entry->slot;
    for (size_t at = (gap + 1) & mask; table->entries[at].slot != DRT_NO_SLOT; at = (at + 1) & mask) {
        if (((at - drt_block_table_home(table, table->entries[at].id)) & mask) >= ((at - gap) & mask)) {
            table->entries[gap] = table->entries[at];
            gap = at;
        }
    }
    table->entries[gap].slot = DRT_NO_SLOT;
}
