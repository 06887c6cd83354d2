/* An engine as a service: shared between threads, counted, timed and recorded. Every transport calls this. */
#ifndef DRT_SERVER_H
#define DRT_SERVER_H

#include "server/recorder.h"

/* cffi: begin */

typedef struct drt_server drt_server;

/* The engine may have open blocks, and from now on only the server may use it. NULL if memory is short. */
drt_server *drt_server_new(drt_engine *engine);
void drt_server_free(drt_server *server);

/* Call it before the first request. The recorder stays the caller's. */
void drt_server_record(drt_server *server, drt_recorder *recorder);

/* The room that every `reply` below must have. */
size_t drt_server_max_reply_bytes(const drt_server *server);

/* As drt_engine_handle, and it answers stats too. A request that changes the engine is recorded on return. */
size_t drt_server_handle(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply);

/* Counts a reply that a transport could not deliver. */
void drt_server_count_dropped_reply(drt_server *server);

/* Reclaims, by recorded requests, the blocks that have not changed for so long. Returns how many. */
uint32_t drt_server_reclaim_idle(drt_server *server, uint64_t idle_ns);

/* The size that a snapshot would have now. */
size_t drt_server_snapshot_bytes(drt_server *server);

/* Copies every block as it is at one moment, while requests go on, and gives the recording's offset at that
 * moment. Returns false if the capacity is too small. One thread at a time, and only with a recorder. */
bool drt_server_snapshot(drt_server *server, uint8_t *snapshot, size_t capacity, size_t *bytes,
                         uint64_t *offset);

/* Opens the blocks of a snapshot in an engine that has none. The blocks are trusted: they must come from this
 * build, with this image and these settings. Returns false, and changes nothing, if the size does not fit. */
bool drt_engine_restore(drt_engine *engine, const uint8_t *snapshot, size_t bytes);

/* cffi: end */

/* drt_server_handle in two steps, so that a reply can leave before the accounts are done. The server is
 * locked from one to the other. */
size_t drt_server_answer(drt_server *server, const uint8_t *frame, size_t frame_bytes, uint8_t *reply);
void drt_server_account(drt_server *server);

void drt_server_count_shm_clients(drt_server *server, int change);

#endif
