/* One stream: shot after shot of an experiment, each sent in pieces and decoded as they arrive.
 *
 * Detectors fill a window of several rounds. The piece that fills it decodes it, makes its oldest faults
 * final and moves it on. Other pieces only store their bits. So a shot's last piece decodes at most what it
 * brings and one window, and an experiment that fits one window is decoded whole, by that piece. */
#ifndef DRT_STREAM_H
#define DRT_STREAM_H

#include "stream/doubts.h"
#include "wire/conversation.h"
#include "wire/stream_frame.h"

/* cffi: begin */

/* All that it points to must stay in place. */
typedef struct {
    const drt_graph *graph;
    drt_measurement_program program; /* It makes exactly the graph's detectors. */
    uint32_t observables;
    uint64_t fingerprint;
    const uint8_t *description; /* The msgpack map that ends the reply to hello. */
    size_t description_bytes;
} drt_experiment;

/* cffi: end */

/* What all streams of an engine share. */
typedef struct {
    drt_experiment experiment;
    uint32_t effort;
    drt_graph_search *search;
    drt_trace *trace;       /* Scratch space, like the search. */
    uint32_t soft_capacity; /* The most doubts that a stream holds: hello's `doubts_kept`. */
    size_t converter_offset, shot_offset, soft_offset; /* In a stream. */
    size_t stream_bytes;
} drt_stream_context;

/* It holds no pointer. Its converter, its shot and its soft results follow it. */
typedef struct {
    drt_conversation conversation;
    /* The rest of the last request and its reply, for a repeat. */
    drt_stream_answer last_answer;
    uint32_t last_content, last_count;
    uint8_t last_bits[DRT_MAX_PIECE_BITS / 8];
    drt_evidence last_evidence;
} drt_stream;

/* Fills in the offsets and the size. */
void drt_stream_lay_out(drt_stream_context *context);

void drt_stream_start_shot(const drt_stream_context *context, drt_stream *stream);

/* Opens the stream, takes a piece or ends the shot. It changes nothing unless it returns DRT_OK. */
drt_status drt_stream_carry_out(const drt_stream_context *context, drt_stream *stream,
                                const drt_request *request, const drt_piece *piece, drt_reply *reply);

void drt_stream_remember_piece(drt_stream *stream, const drt_piece *piece, const drt_evidence *evidence);

/* Whether this is the last request that the stream carried out. */
bool drt_stream_is_repeat(const drt_stream *stream, const drt_request *request, const drt_piece *piece);

static inline drt_converter *drt_stream_converter(const drt_stream_context *context, drt_stream *stream) {
    return (void *)((uint8_t *)stream + context->converter_offset);
}

static inline drt_shot *drt_stream_shot(const drt_stream_context *context, drt_stream *stream) {
    return (void *)((uint8_t *)stream + context->shot_offset);
}

static inline drt_soft_results *drt_stream_soft_results(const drt_stream_context *context,
                                                        drt_stream *stream) {
    return (void *)((uint8_t *)stream + context->soft_offset);
}

#endif
