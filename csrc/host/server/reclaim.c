/* Closes idle blocks by requests of the server's own, taking the lock for only a few blocks at a time. */
#define _GNU_SOURCE
#include "server/state.h"
#include "system.h"

#define SLOTS_PER_SCAN 256

static bool reclaim(drt_server *server, uint64_t id, uint64_t now_ns) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES], reply[DRT_MAX_REPLY_BYTES];
    drt_request request = {.kind = DRT_REQUEST_RECLAIM, .block = id};
    drt_shape shape = drt_engine_shape(server->engine);
    size_t frame_bytes = drt_encode_request(&shape, &request, frame);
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
        drt_server_lock(server);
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
