/* Which slots of the engine's pool are in use, and when each last changed. */
#define _GNU_SOURCE
#include "server/state.h"

void drt_server_note_state(drt_server *server, uint64_t id, uint64_t now_ns) {
    uint32_t slot = drt_block_table_find(&server->engine->blocks, id)->slot;
    server->slots[slot] = (drt_slot){id, now_ns, server->snapshot.number, true};
    server->slots_used = drt_max(server->slots_used, slot + 1);
}

void drt_server_note_change(drt_server *server, uint64_t now_ns) {
    const drt_request *request = &server->request;
    if (server->reply.kind == DRT_REPLY_CLOSED) {
        server->slots[drt_block_table_next_slot(&server->engine->blocks)].open = false;
        server->counters.reclaimed_blocks += request->kind == DRT_REQUEST_RECLAIM;
        return;
    }
    uint64_t ids[DRT_MAX_NAMED_STATES];
    for (uint32_t i = 0, count = drt_engine_named_states(request, ids); i < count; i++) {
        drt_server_note_state(server, ids[i], now_ns);
    }
}
