/* The engine's insides, for the host's parts of the library. */
#ifndef DRT_ENGINE_H
#define DRT_ENGINE_H

#include "block/block.h"
#include "block/block_table.h"
#include "wire/conversation.h"
#include "wire/stream_frame.h"

typedef struct drt_streams drt_streams;

/* It holds either blocks or streams. Both are found by their numbers in the same table. */
struct drt_engine {
    drt_context context; /* All zeros in an engine of streams. */
    drt_block_table blocks;
    drt_streams *streams; /* NULL in an engine of blocks. */
};

/* cffi: begin */

#define DRT_MAX_STATES 16777216

/* As the public pair, for an image that drt_image_check has passed. `storage` NULL only asks for the size. */
drt_status drt_engine_set_up(const drt_image *image, const drt_settings *settings, void *storage,
                             size_t *storage_bytes, drt_engine **engine);

/* cffi: end */

/* As drt_engine_handle, and tells what it did, but for the evidence. Returns whether the request changed the
 * engine, which a refused or repeated one does not. */
bool drt_engine_answer(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, drt_request *request,
                       drt_reply *reply, drt_writer *writer);

/* Reads a frame into `request`. Returns false if it is sure to change nothing, as a repeat is. */
bool drt_engine_may_change(const drt_engine *engine, const uint8_t *frame, size_t frame_bytes,
                           drt_request *request);

#define DRT_MAX_NAMED_STATES 2
#define DRT_MAX_REACHED_STATES (DRT_MAX_NAMED_STATES * (1 + DRT_MAX_LINKS))

/* The numbers of the states that a request names. Returns how many. */
uint32_t drt_engine_named_states(const drt_request *request, uint64_t ids[DRT_MAX_NAMED_STATES]);

/* The same for all that it can change: those, and the blocks to which a recent gate has linked them. */
uint32_t drt_engine_reached_states(const drt_engine *engine, const drt_request *request,
                                   uint64_t ids[DRT_MAX_REACHED_STATES]);

/* Fills in the error reply to a request. */
drt_status drt_engine_refuse(const drt_engine *engine, const drt_request *request, drt_status status,
                             drt_reply *reply);

/* Any reply but hello and stats. It must be the engine's latest. */
void drt_engine_write_reply(const drt_engine *engine, const drt_reply *reply, drt_writer *writer);

/* Writes the reply to hello up to within its settings, which have `more` entries to come. */
void drt_engine_start_hello(const drt_engine *engine, const drt_request *request, uint16_t more,
                            drt_writer *writer);

/* The length of the map that ends the reply to hello. */
size_t drt_engine_description_bytes(const drt_engine *engine);

#endif
