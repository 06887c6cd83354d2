/* Writes every state to a file as it was at one moment, while requests go on.
 *
 * The writer takes the lock for one state at a time, and meanwhile a request first saves any state that it is
 * about to change. Both save into one of two small buffers, while the writer empties the other. So a snapshot
 * needs no memory but those, which the server has from its start. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "server/state.h"
#include "system.h"

/* The writer takes a buffer at half of this, which leaves room for some dozens of states to the requests. */
#define BUFFER_BYTES (1 << 19)
/* The lock is not fair, so the writer pauses long enough for a waiting request to take it. */
#define PAUSES_BETWEEN_STATES 16

bool drt_snapshot_writer_init(drt_snapshot_writer *writer, const drt_engine *engine) {
    writer->max_entry_bytes = drt_engine_max_saved_bytes(engine) + DRT_STATE_FRAMING_BYTES;
    size_t capacity = BUFFER_BYTES + writer->max_entry_bytes;
    writer->storage = malloc(2 * capacity);
    if (!writer->storage) {
        return false;
    }
    writer->filling.bytes = writer->storage;
    writer->spare = writer->storage + capacity;
    return true;
}

static void write_out(drt_snapshot_writer *writer, drt_snapshot_buffer buffer) {
    if (!writer->error) {
        int error = drt_write_at(writer->job->file, buffer.bytes, buffer.used, buffer.offset);
        if (error) {
            writer->error = error;
        }
    }
}

static void start_next_buffer(drt_snapshot_writer *writer, uint8_t *bytes) {
    writer->filling = (drt_snapshot_buffer){bytes, 0, writer->filling.offset + writer->filling.used};
}

static void save_slot(drt_server *server, uint32_t slot) {
    drt_snapshot_writer *writer = &server->snapshot;
    drt_snapshot_buffer *buffer = &writer->filling;
    drt_slot *known = &server->slots[slot];
    if (!known->open || known->snapshot_number == writer->number) {
        return;
    }
    known->snapshot_number = writer->number;
    if (buffer->used > BUFFER_BYTES) {
        /* Requests have outrun the writer, so this one waits for the file. */
        write_out(writer, *buffer);
        start_next_buffer(writer, buffer->bytes);
    }
    uint8_t *entry = buffer->bytes + buffer->used;
    drt_saved_state saved = drt_engine_save_state(server->engine, slot, entry + DRT_STATE_LENGTHS_BYTES);
    buffer->used += drt_state_seal(&saved, writer->job->identity, buffer->offset + buffer->used, entry);
}

void drt_server_save_state(drt_server *server, uint64_t id) {
    uint32_t slot = drt_block_table_find(&server->engine->blocks, id)->slot;
    if (slot != DRT_NO_SLOT) {
        save_slot(server, slot);
    }
}

static uint64_t most_bytes(const drt_server *server) {
    return (uint64_t)server->engine->blocks.count * server->snapshot.max_entry_bytes;
}

uint64_t drt_server_snapshot_bytes(drt_server *server) {
    drt_server_lock(server);
    uint64_t bytes = most_bytes(server);
    pthread_mutex_unlock(&server->lock);
    return bytes;
}

/* Fixes the moment. Returns false if the states might not fit. */
static bool begin(drt_server *server, drt_snapshot *job, uint32_t *slots) {
    drt_snapshot_writer *writer = &server->snapshot;
    drt_server_lock(server);
    bool fits = most_bytes(server) <= job->room;
    if (fits) {
        job->states = server->engine->blocks.count;
        job->recorded = server->recorder ? drt_recorder_offset(server->recorder) : 0;
        server->successor = job->successor;
        writer->job = job;
        writer->number++;
        writer->error = 0;
        writer->filling = (drt_snapshot_buffer){writer->filling.bytes, 0, job->offset};
        *slots = server->slots_used;
    }
    pthread_mutex_unlock(&server->lock);
    return fits;
}

int drt_server_snapshot(drt_server *server, drt_snapshot *job) {
    drt_snapshot_writer *writer = &server->snapshot;
    uint32_t slots;
    if (!begin(server, job, &slots)) {
        return EAGAIN;
    }
    for (uint32_t slot = 0; slot < slots && !writer->error; slot++) {
        drt_snapshot_buffer taken = {0};
        drt_server_lock(server);
        save_slot(server, slot);
        if (writer->filling.used >= BUFFER_BYTES / 2) {
            taken = writer->filling;
            start_next_buffer(writer, writer->spare);
            writer->spare = taken.bytes;
        }
        pthread_mutex_unlock(&server->lock);
        write_out(writer, taken);
        for (int pause = 0; pause < PAUSES_BETWEEN_STATES; pause++) {
            drt_relax();
        }
    }
    drt_server_lock(server);
    writer->job = NULL;
    pthread_mutex_unlock(&server->lock);
    drt_snapshot_buffer rest = writer->filling;
    job->end = rest.offset + rest.used;
    return writer->error ? writer->error : drt_write_at(job->file, rest.bytes, rest.used, rest.offset);
}
