/* The engine's insides, for the host's parts of the library. */
#ifndef DRT_ENGINE_H
#define DRT_ENGINE_H

#include "block/block.h"
#include "block/block_table.h"
#include "wire/frame.h"

struct drt_engine {
    drt_context context;
    drt_block_table blocks;
};

/* cffi: begin */

/* As the public pair, for an image that drt_image_check has passed. `storage` NULL only asks for the size. */
drt_status drt_engine_set_up(const drt_image *image, const drt_settings *settings, void *storage,
                             size_t *storage_bytes, drt_engine **engine);

/* cffi: end */

/* As drt_engine_handle, and tells what it did. Returns whether the request changed the engine, which a
 * refused or repeated one does not. */
bool drt_engine_answer(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, drt_request *request,
                       drt_reply *reply, drt_writer *writer);

/* False for a request that is sure to change nothing, such as a repeat. */
bool drt_engine_may_change(const drt_engine *engine, const drt_request *request);

#define DRT_MAX_NAMED_STATES 2

/* The numbers of all the states that a request can change. Returns how many. */
uint32_t drt_engine_named_states(const drt_request *request, uint64_t ids[DRT_MAX_NAMED_STATES]);

/* Fills in the error reply to a request. */
drt_status drt_engine_refuse(const drt_engine *engine, const drt_request *request, drt_status status,
                             drt_reply *reply);

#endif
