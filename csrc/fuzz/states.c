/* A saved state into an engine, which then has to work with it. After the byte that chooses the engine, an
 * input has the length of the stable part in two bytes, the stable part, and any exact part.
 *
 * A state that loads must keep every invariant, and be saved and loaded again. */
#include <string.h>

#include "engine_states.h"
#include "target.h"

#define REQUESTS 20 /* Enough to move every layer out of a history's window. */

static buffer saved_again(drt_engine *engine, uint32_t slot, drt_saved_state *saved) {
    size_t capacity = drt_engine_max_saved_bytes(engine);
    buffer room = {malloc(capacity), capacity};
    REQUIRE(room.bytes);
    *saved = drt_engine_save_state(engine, slot, room.bytes);
    REQUIRE(saved->stable_bytes + saved->exact_bytes <= capacity);
    return room;
}

/* A state that was loaded can be saved and loaded again, and so can whatever traffic makes of it. */
static void reload(drt_engine *engine, uint64_t id) {
    drt_saved_state saved;
    buffer room = saved_again(engine, drt_block_table_find(&engine->blocks, id)->slot, &saved);
    drt_engine_close_all(engine);
    REQUIRE(drt_engine_load_state(engine, &saved) == DRT_OK);
    free(room.bytes);
}

static void work_with(drt_engine *engine, buffer image, const drt_block *block) {
    traffic controller = traffic_start(image.bytes, block->sequence, HEAVY_NOISE, 1);
    uint64_t id = block->last_request.block;
    /* The controller's other blocks are left out, so that all its requests go to this one. */
    traffic_block known = {id, block->sequence + 1, true, false, block->wanted, {{0}}};
    for (int i = 0; i < REQUESTS && known.open && known.sequence; i++) {
        reload(engine, id);
        for (int index = 0; index < TRAFFIC_BLOCKS; index++) {
            controller.blocks[index] = known;
        }
        drt_request request = traffic_next(&controller);
        drt_reply reply;
        drt_engine_execute(engine, &request, &reply);
        traffic_note(&controller, &request, &reply);
        known = controller.blocks[0];
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static fixture engines[256];
    size_t stable_bytes = size < 3 ? SIZE_MAX : data[1] | (size_t)data[2] << 8;
    if (size < 3 || stable_bytes > size - 3) {
        return 0;
    }
    if (!engines[data[0]].engine) {
        engines[data[0]] = engine_chosen_by(data[0], 1);
    }
    drt_engine *engine = engines[data[0]].engine;
    buffer stable = copy_of(data + 3, stable_bytes);
    buffer exact = copy_of(data + 3 + stable_bytes, size - 3 - stable_bytes);
    drt_saved_state saved = {stable.bytes, stable.size, exact.size ? exact.bytes : NULL, exact.size};
    const drt_block *block = drt_block_table_at(&engine->blocks, drt_block_table_next_slot(&engine->blocks));
    if (drt_engine_load_state(engine, &saved) == DRT_OK) {
        REQUIRE(drt_engine_load_state(engine, &saved) != DRT_OK && engine->blocks.count == 1);
        work_with(engine, image_chosen_by(data[0]), block);
    } else {
        REQUIRE(engine->blocks.count == 0);
    }
    drt_engine_close_all(engine);
    free(stable.bytes);
    free(exact.bytes);
    return 0;
}
