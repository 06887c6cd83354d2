/* The way of one request through the service. */
#define _GNU_SOURCE
#include <stdlib.h>

#include "server/state.h"
#include "system.h"

drt_server *drt_server_new(drt_engine *engine) {
    const drt_block_table *table = &engine->blocks;
    drt_server *server = calloc(1, sizeof *server);
    drt_slot *slots = calloc(table->capacity, sizeof *slots);
    if (!server || !slots || !drt_snapshot_writer_init(&server->snapshot, engine)) {
        free(server);
        free(slots);
        return NULL;
    }
    pthread_mutex_init(&server->lock, NULL);
    server->engine = engine;
    server->has_work = engine->context.settings.history;
    server->slots = slots;
    server->max_reply_bytes = drt_engine_description_bytes(engine) + DRT_MAX_STATS_BYTES;
    server->counters.started_ns = drt_now_ns();
    for (size_t at = 0; at >> table->entry_bits == 0; at++) {
        if (table->entries[at].slot != DRT_NO_SLOT) {
            drt_server_note_state(server, table->entries[at].id, server->counters.started_ns);
        }
    }
    return server;
}

void drt_server_free(drt_server *server) {
    pthread_mutex_destroy(&server->lock);
    free(server->snapshot.storage);
    free(server->slots);
    free(server);
}

void drt_server_record(drt_server *server, drt_recorder *recorder) {
    drt_server_lock(server);
    server->recorder = recorder;
    server->successor = NULL;
    pthread_mutex_unlock(&server->lock);
}

size_t drt_server_max_reply_bytes(const drt_server *server) {
    return server->max_reply_bytes;
}

static bool is_full(drt_recorder *recorder) {
    return recorder && !drt_recorder_has_room(recorder);
}

size_t drt_server_answer_locked(drt_server *server, const uint8_t *frame, size_t frame_bytes,
                                uint8_t *reply) {
    drt_engine *engine = server->engine;
    drt_request *request = &server->request;
    drt_writer writer = {reply, server->max_reply_bytes, 0};
    bool lacks_room = is_full(server->recorder) || is_full(server->successor);
    /* A repeat must get its first reply again even when nothing can be recorded. */
    if ((lacks_room || server->snapshot.job) && drt_engine_may_change(engine, frame, frame_bytes, request)) {
        if (lacks_room) {
            server->changed = false;
            drt_engine_refuse(engine, request, DRT_ERROR_RECORDING_FAILED, &server->reply);
            drt_engine_write_reply(engine, &server->reply, &writer);
            return writer.length;
        }
        uint64_t ids[DRT_MAX_REACHED_STATES];
        for (uint32_t i = 0, count = drt_engine_reached_states(engine, request, ids); i < count; i++) {
            drt_server_save_state(server, ids[i]);
        }
    }
    server->changed = drt_engine_answer(engine, frame, frame_bytes, request, &server->reply, &writer);
    if (server->changed && server->recorder) {
        drt_record record = {frame, frame_bytes, reply, writer.length};
        drt_recorder_append(server->recorder, &record);
        if (server->successor) {
            drt_recorder_append(server->successor, &record);
        }
    } else if (request->kind == DRT_REQUEST_STATS && server->reply.status == DRT_ERROR_UNKNOWN_REQUEST) {
        server->reply = (drt_reply){.kind = DRT_REPLY_STATS};
        writer.length = 0;
        drt_server_write_stats(server, &writer);
    }
    return writer.length;
}

size_t drt_server_answer(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply) {
    drt_server_lock(server);
    server->arrived_ns = drt_now_ns();
    return drt_server_answer_locked(server, frame, frame_bytes, reply);
}

void drt_server_account(drt_server *server) {
    uint64_t now_ns = drt_now_ns();
    drt_server_count(server, now_ns - server->arrived_ns);
    if (server->changed) {
        drt_server_note_change(server, now_ns);
        atomic_store_explicit(&server->has_work, server->engine->context.settings.history,
                              memory_order_relaxed);
    }
    pthread_mutex_unlock(&server->lock);
}

size_t drt_server_handle(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply) {
    size_t length = drt_server_answer(server, frame, frame_bytes, reply);
    drt_server_account(server);
    return length;
}
