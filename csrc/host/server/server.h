/* An engine as a service: shared between threads, counted, timed and recorded. Every transport calls this. */
#ifndef DRT_SERVER_H
#define DRT_SERVER_H

#include "server/recorder.h"

/* cffi: begin */

typedef struct drt_server drt_server;

/* The engine may have open blocks, and from now on only the server may use it. NULL if memory is short. */
drt_server *drt_server_new(drt_engine *engine);
void drt_server_free(drt_server *server);

/* From now on it records to this alone, or with NULL to nothing. The recorder stays the caller's. */
void drt_server_record(drt_server *server, drt_recorder *recorder);

/* The room that every `reply` below must have. */
size_t drt_server_max_reply_bytes(const drt_server *server);

/* As drt_engine_handle, and it answers stats too. A request that changes the engine is recorded on return. */
size_t drt_server_handle(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply);

/* Counts a reply that a transport could not deliver. */
void drt_server_count_dropped_reply(drt_server *server);

/* Counts a recording that was removed or cut short. */
void drt_server_count_lost_recording(drt_server *server);

/* Gives the total of connections that the transports have turned away. */
void drt_server_set_refused_connections(drt_server *server, uint64_t total);

/* Reclaims, by recorded requests, the blocks that have not changed for so long. Returns how many. */
uint32_t drt_server_reclaim_idle(drt_server *server, uint64_t idle_ns);

/* The most bytes that a snapshot would take now. */
uint64_t drt_server_snapshot_bytes(drt_server *server);

typedef struct {
    int file;
    uint64_t identity; /* The file's. */
    uint64_t offset;   /* Where the states start. */
    uint64_t room;
    /* Unless NULL, it gets every record after the moment too, until the next drt_server_record. */
    drt_recorder *successor;
    /* The results. */
    uint64_t states;
    uint64_t end;      /* Of the states. */
    uint64_t recorded; /* The recorder's offset at the moment. */
} drt_snapshot;

/* Writes every state as it is at one moment, while requests go on. One thread at a time.
 * Returns 0 or an errno value: EAGAIN, with nothing done, if the states might not fit the room. */
int drt_server_snapshot(drt_server *server, drt_snapshot *job);

/* cffi: end */

/* drt_server_handle in two steps, so that a reply can leave before the accounts are done. The server is
 * locked from one to the other. */
size_t drt_server_answer(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply);
void drt_server_account(drt_server *server);

/* The engine's deferred work is done in slices of so many steps. A request waits for one slice at most.
 * At d=9, two steps give a quarter less p99 than three for the same work, and one step costs more work. */
#define DRT_STEPS_IN_A_SLICE 2

/* Whether the engine may have deferred work. It needs no lock, and is false for NULL. A loop asks after each
 * of its own requests, so that the work stays on the core that has the block in its cache. */
bool drt_server_has_work(const drt_server *server);

/* For a loop that has no request: does up to so many slices, at least 1, and fewer if another thread wants
 * the server. Returns false if it did none for that reason. */
bool drt_server_work(drt_server *server, uint32_t slices);

void drt_server_count_shm_clients(drt_server *server, int change);

#endif
