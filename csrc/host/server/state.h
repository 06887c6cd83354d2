/* The server's insides, which the files of this room share. Calls go one way: reclaim.c calls server.c, which
 * calls slots.c, snapshot.c, stats.c and recorder.c. Any may call lock.c. */
#ifndef DRT_SERVER_STATE_H
#define DRT_SERVER_STATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "engine_states.h"
#include "search/search.h"
#include "server/server.h"

#define DRT_LATENCY_BUCKETS 144 /* Four to an octave, up to two minutes. */
#define DRT_LAST_WIRE_ERROR DRT_ERROR_TOO_MANY_BITS
#define DRT_MAX_STATS_BYTES 32768

/* There is a histogram for each drt_path, one for the rounds after which the cycle goes on, and one each for
 * a stream's pieces and observables. */
enum { DRT_CONTINUING = DRT_PATH_CANONICAL + 1, DRT_PIECES, DRT_SHOT_ENDS, DRT_HISTOGRAMS };

typedef struct {
    uint64_t count, sum_ns, max_ns;
    uint64_t buckets[DRT_LATENCY_BUCKETS];
} drt_histogram;

typedef struct {
    uint64_t started_ns;
    uint64_t answered[DRT_REQUEST_SETTLE + 1];
    uint64_t outcomes[DRT_OUTCOME_UNEXPLAINED + 1];
    uint64_t refused[DRT_LAST_WIRE_ERROR + 1];
    uint64_t repeats, guesses, reclaimed_blocks;
    _Atomic uint64_t dropped_replies, refused_connections, lost_recordings;
    _Atomic int shm_clients;
    drt_histogram latency[DRT_HISTOGRAMS];
} drt_counters;

/* What the server knows of one slot of the engine's pool. */
typedef struct {
    uint64_t id;
    uint64_t changed_ns;
    uint32_t snapshot_number; /* The last snapshot that needs nothing more of this slot. */
    bool open;
} drt_slot;

typedef struct {
    uint8_t *bytes;
    size_t used;
    uint64_t offset; /* Where they belong in the file. */
} drt_snapshot_buffer;

typedef struct {
    const drt_snapshot *job; /* NULL if no snapshot is being taken. */
    uint32_t number;
    _Atomic int error;
    size_t max_entry_bytes;
    uint8_t *storage; /* Of both buffers. */
    drt_snapshot_buffer filling;
    uint8_t *spare;
} drt_snapshot_writer;

struct drt_server {
    pthread_mutex_t lock;
    _Atomic uint32_t lock_waiters;
    _Atomic bool has_work; /* Written under the lock. */
    drt_engine *engine;
    drt_recorder *recorder;
    drt_recorder *successor; /* The next segment's, while it is being made. */
    size_t max_reply_bytes;
    drt_slot *slots;
    uint32_t slots_used; /* No slot from here on has ever been open. */
    drt_snapshot_writer snapshot;
    /* The request in hand. */
    uint64_t arrived_ns;
    bool changed;
    drt_request request;
    drt_reply reply;
    drt_counters counters;
};

/* False if memory is short. The caller frees `storage`. */
bool drt_snapshot_writer_init(drt_snapshot_writer *writer, const drt_engine *engine);

void drt_server_lock(drt_server *server);

/* All of these need the lock. */
size_t drt_server_answer_locked(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply);
void drt_server_note_change(drt_server *server, uint64_t now_ns);
void drt_server_note_state(drt_server *server, uint64_t id, uint64_t now_ns);
void drt_server_save_state(drt_server *server, uint64_t id);
void drt_server_count(drt_server *server, uint64_t duration_ns);
void drt_server_write_stats(const drt_server *server, drt_writer *writer);

#endif
