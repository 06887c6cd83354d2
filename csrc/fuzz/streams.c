/* A saved stream and then frames, into an engine of streams. An input is a byte that chooses the engine, two
 * bytes with the length of the saved stream, that stream, and frames, each after a byte with its length.
 *
 * Repeats and refusals must change nothing, and saving and loading a stream must lose nothing. */
#include <string.h>

#include "engine_states.h"
#include "stream_target.h"

/* Whatever the requests have made of a stream, it can be saved and loaded again. */
static void reload(drt_engine *engine, uint64_t id) {
    drt_block_entry *entry = drt_block_table_find(&engine->blocks, id);
    if (entry->slot != DRT_NO_SLOT) {
        uint8_t *room = malloc(drt_engine_max_saved_bytes(engine));
        drt_saved_state saved = drt_engine_save_state(engine, entry->slot, room);
        drt_block_table_remove(&engine->blocks, entry);
        REQUIRE(drt_engine_load_state(engine, &saved) == DRT_OK);
        free(room);
    }
}

/* A repeat gets the same reply. `twin` gets only the accepted frames, once each, and is reloaded after each.
 * It must agree: so refusals and repeats change nothing, and a saved state loses nothing. */
static void handle(drt_engine *engine, drt_engine *twin, buffer frame) {
    uint8_t first[DRT_MAX_REPLY_BYTES], second[DRT_MAX_REPLY_BYTES];
    drt_request request;
    drt_reply reply;
    drt_writer writer = {first, sizeof first, 0};
    bool changed = drt_engine_answer(engine, frame.bytes, frame.size, &request, &reply, &writer);
    size_t length = writer.length;
    REQUIRE(length <= sizeof first && !(changed && reply.kind == DRT_REPLY_ERROR));
    REQUIRE(drt_engine_handle(engine, frame.bytes, frame.size, second, sizeof second) == length);
    REQUIRE(!memcmp(first, second, length));
    if (changed) {
        REQUIRE(drt_engine_handle(twin, frame.bytes, frame.size, second, sizeof second) == length);
        REQUIRE(!memcmp(first, second, length));
        reload(twin, request.block);
    } else {
        /* The frame now stands for a recorded reply, to the request before it. */
        bool followed = drt_engine_follow(engine, frame.bytes, frame.size, frame.bytes, frame.size);
        REQUIRE(drt_engine_follow(twin, frame.bytes, frame.size, frame.bytes, frame.size) == followed);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static fixture engines[STREAM_CHOICES][2];
    size_t saved_bytes = size < 3 ? SIZE_MAX : data[1] | (size_t)data[2] << 8;
    if (size < 3 || saved_bytes > size - 3) {
        return 0;
    }
    fixture *pair = engines[data[0] % STREAM_CHOICES];
    buffer saved = copy_of(data + 3, saved_bytes);
    for (uint64_t i = 0; i < 2; i++) {
        if (!pair[i].engine) {
            pair[i] = stream_engine_chosen_by(data[0] % STREAM_CHOICES, i);
        }
        drt_engine_close_all(pair[i].engine);
        drt_status status =
            drt_engine_load_state(pair[i].engine, &(drt_saved_state){saved.bytes, saved.size, NULL, 0});
        REQUIRE(pair[i].engine->blocks.count == (status == DRT_OK));
    }
    free(saved.bytes);
    for (size_t at = 3 + saved_bytes; at < size;) {
        size_t length = data[at++];
        buffer frame = copy_of(data + at, length == 255 || length > size - at ? size - at : length);
        at += frame.size;
        handle(pair[0].engine, pair[1].engine, frame);
        free(frame.bytes);
    }
    return 0;
}
