/* An engine that decodes streams of one experiment, in place of blocks. engine.c reaches all of its code
 * through the table below, so a program that never sets one up links none of it. */
#ifndef DRT_ENGINE_STREAMS_H
#define DRT_ENGINE_STREAMS_H

#include "engine.h"
#include "stream/stream.h"

/* cffi: begin */

/* As drt_engine_set_up. It copies `experiment`, but not what that points to. */
drt_status drt_engine_set_up_streams(const drt_experiment *experiment, uint32_t effort, uint32_t max_streams,
                                     void *storage, size_t *storage_bytes, drt_engine **engine);

/* cffi: end */

struct drt_streams {
    drt_stream_context context;
    drt_status (*decode)(const uint8_t *frame, size_t frame_bytes, drt_request *request, drt_piece *piece,
                         drt_evidence *evidence);
    bool (*is_repeat)(const drt_stream *stream, const drt_request *request, const drt_piece *piece);
    drt_status (*carry_out)(const drt_stream_context *context, drt_stream *stream, const drt_request *request,
                            const drt_piece *piece, drt_reply *reply);
    void (*write_reply)(uint32_t observables, const drt_reply *reply, const drt_stream_answer *answer,
                        drt_writer *writer);
    void (*write_hello)(const drt_engine *engine, const drt_request *request, drt_writer *writer);
};

#endif
