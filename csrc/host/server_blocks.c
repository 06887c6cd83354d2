/* The server's work on all blocks: reclaiming idle ones, and snapshots. Both take the lock for only a few
 * blocks at a time. During a snapshot, a request first saves any block that it is about to change. */
#define _GNU_SOURCE
#include <string.h>

#include "server_state.h"
#include "system.h"

#define SLOTS_PER_SCAN 256

void drt_server_note_block(drt_server *server, uint64_t id, uint64_t now_ns) {
    uint32_t slot = drt_block_table_find(&server->engine->blocks, id)->slot;
    server->slots[slot] = (drt_slot){id, now_ns, server->snapshot_number, true};
    server->slots_used = drt_max(server->slots_used, slot + 1);
}

void drt_server_note_change(drt_server *server, uint64_t now_ns) {
    const drt_request *request = &server->request;
    if (server->reply.kind == DRT_REPLY_CLOSED) {
        server->slots[drt_block_table_next_slot(&server->engine->blocks)].open = false;
        server->counters.reclaimed_blocks += request->kind == DRT_REQUEST_RECLAIM;
        return;
    }
    drt_server_note_block(server, request->block, now_ns);
    if (request->kind == DRT_REQUEST_CNOT) {
        drt_server_note_block(server, request->target, now_ns);
    }
}

static bool reclaim(drt_server *server, uint64_t id, uint64_t now_ns) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES], reply[DRT_MAX_REPLY_BYTES];
    drt_request request = {.kind = DRT_REQUEST_RECLAIM, .block = id};
    size_t frame_bytes = drt_encode_request(&server->engine->context.image->shape, &request, frame);
    drt_server_answer_locked(server, frame, frame_bytes, reply);
    if (server->changed) {
        drt_server_note_change(server, now_ns);
    }
    return server->changed;
}

uint32_t drt_server_reclaim_idle(drt_server *server, uint64_t idle_ns) {
    uint64_t now_ns = drt_now_ns();
    uint32_t reclaimed = 0, slot = 0;
    for (bool more = true; more;) {
        pthread_mutex_lock(&server->lock);
        for (uint32_t end = drt_min(slot + SLOTS_PER_SCAN, server->slots_used); slot < end; slot++) {
            if (server->slots[slot].open && server->slots[slot].changed_ns + idle_ns < now_ns) {
                reclaimed += reclaim(server, server->slots[slot].id, now_ns);
            }
        }
        more = slot < server->slots_used;
        pthread_mutex_unlock(&server->lock);
    }
    return reclaimed;
}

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
