/* Snapshots of all blocks. They take the lock for one block at a time, and meanwhile a request first saves
 * any block that it is about to change. */
#define _GNU_SOURCE
#include <string.h>

#include "server/state.h"
#include "system.h"

/* A snapshot is a row of blocks, each after its number. */
static size_t saved_block_bytes(const drt_block_table *table) {
    return sizeof(uint64_t) + table->block_bytes;
}

static void save_slot(drt_server *server, uint32_t slot) {
    const drt_block_table *table = &server->engine->blocks;
    drt_slot *known = &server->slots[slot];
    if (known->open && known->snapshot_number != server->snapshot_number) {
        known->snapshot_number = server->snapshot_number;
        memcpy(server->snapshot_end, &known->id, sizeof known->id);
        memcpy(server->snapshot_end + sizeof known->id, drt_block_table_at(table, slot), table->block_bytes);
        server->snapshot_end += saved_block_bytes(table);
    }
}

void drt_server_save_block(drt_server *server, uint64_t id) {
    uint32_t slot = drt_block_table_find(&server->engine->blocks, id)->slot;
    if (slot != DRT_NO_SLOT) {
        save_slot(server, slot);
    }
}

size_t drt_server_snapshot_bytes(drt_server *server) {
    pthread_mutex_lock(&server->lock);
    size_t bytes = server->engine->blocks.count * saved_block_bytes(&server->engine->blocks);
    pthread_mutex_unlock(&server->lock);
    return bytes;
}

bool drt_server_snapshot(drt_server *server, uint8_t *snapshot, size_t capacity, size_t *bytes,
                         uint64_t *offset) {
    memset(snapshot, 0, capacity); /* Takes the page faults here, and not under the lock. */
    pthread_mutex_lock(&server->lock);
    *bytes = server->engine->blocks.count * saved_block_bytes(&server->engine->blocks);
    *offset = drt_recorder_offset(server->recorder);
    uint32_t slots = server->slots_used;
    bool fits = *bytes <= capacity;
    if (fits) {
        server->snapshot_end = snapshot;
        server->snapshot_number++;
    }
    pthread_mutex_unlock(&server->lock);
    for (uint32_t slot = 0; fits && slot <= slots; slot++) {
        pthread_mutex_lock(&server->lock);
        if (slot < slots) {
            save_slot(server, slot);
        } else {
            server->snapshot_end = NULL;
        }
        pthread_mutex_unlock(&server->lock);
        /* The lock is not fair, so leave a request that waits for it the time to take it. */
        for (int pause = 0; pause < 16; pause++) {
            drt_relax();
        }
    }
    return fits;
}

bool drt_engine_restore(drt_engine *engine, const uint8_t *snapshot, size_t bytes) {
    drt_block_table *table = &engine->blocks;
    size_t step = saved_block_bytes(table);
    if (table->count || bytes % step || bytes / step > table->capacity) {
        return false;
    }
    for (size_t at = 0; at < bytes; at += step) {
        uint64_t id;
        memcpy(&id, snapshot + at, sizeof id);
        void *block = drt_block_table_at(table, drt_block_table_next_slot(table));
        memcpy(block, snapshot + at + sizeof id, table->block_bytes);
        drt_block_table_insert(table, drt_block_table_find(table, id), id);
    }
    return true;
}
