#include "stream/stream.h"

#define DETECTORS_AT_A_TIME 512 /* The size of a buffer on the stack. It changes no reply. */

static size_t whole_words(size_t bytes) {
    return (bytes + 7) / 8 * 8;
}

/* Room to doubt every measurement of a window, if they are spread evenly over the shot. */
static uint32_t soft_capacity(const drt_experiment *experiment) {
    const drt_graph_outline *outline = &experiment->graph->outline;
    uint64_t measurements = experiment->program.measurements;
    uint64_t windows = outline->detectors / outline->window;
    uint64_t wanted = measurements / windows + experiment->program.lookback;
    wanted = wanted < measurements ? wanted : measurements;
    return wanted < DRT_MOST_SOFT_RESULTS ? (uint32_t)wanted : DRT_MOST_SOFT_RESULTS;
}

void drt_stream_lay_out(drt_stream_context *context) {
    const drt_experiment *experiment = &context->experiment;
    context->converter_offset = whole_words(sizeof(drt_stream));
    context->shot_offset = context->converter_offset + whole_words(drt_converter_bytes(&experiment->program));
    context->soft_offset = context->shot_offset + whole_words(drt_shot_bytes(experiment->graph));
    context->soft_capacity = soft_capacity(experiment);
    context->stream_bytes =
        context->soft_offset +
        whole_words(sizeof(drt_soft_results) + context->soft_capacity * sizeof(drt_soft_result));
}

void drt_stream_start_shot(const drt_stream_context *context, drt_stream *stream) {
    drt_converter_start(&context->experiment.program, drt_stream_converter(context, stream));
    drt_shot_start(context->experiment.graph, drt_stream_shot(context, stream));
    *drt_stream_soft_results(context, stream) = (drt_soft_results){.capacity = context->soft_capacity};
}

static uint64_t bits_in_a_shot(const drt_experiment *experiment, uint32_t content) {
    return content == DRT_DETECTORS      ? experiment->graph->outline.detectors
           : content == DRT_MEASUREMENTS ? experiment->program.measurements
                                         : experiment->program.sweep_bits;
}

static uint64_t bits_so_far(const drt_stream_context *context, drt_stream *stream, uint32_t content) {
    const drt_converter *converter = drt_stream_converter(context, stream);
    return content == DRT_DETECTORS      ? drt_stream_shot(context, stream)->received
           : content == DRT_MEASUREMENTS ? converter->measured
                                         : converter->sweep_bits_taken;
}

static uint64_t bits_missing(const drt_stream_context *context, drt_stream *stream, uint32_t content) {
    return bits_in_a_shot(&context->experiment, content) - bits_so_far(context, stream, content);
}

/* Whether the shot has begun with sweep bits or measurements. */
static bool is_raw(const drt_stream_context *context, drt_stream *stream) {
    return bits_so_far(context, stream, DRT_MEASUREMENTS) || bits_so_far(context, stream, DRT_SWEEP_BITS);
}

static drt_status check_piece(const drt_stream_context *context, drt_stream *stream, const drt_piece *piece) {
    if (piece->content > DRT_SWEEP_BITS || piece->count > DRT_MAX_PIECE_BITS) {
        return DRT_ERROR_BAD_VALUE;
    }
    bool shot_is_raw = is_raw(context, stream), piece_is_raw = piece->content != DRT_DETECTORS;
    bool has_begun = shot_is_raw || bits_so_far(context, stream, DRT_DETECTORS);
    if (!bits_in_a_shot(&context->experiment, piece->content) || (has_begun && shot_is_raw != piece_is_raw)) {
        return DRT_ERROR_WRONG_CONTENT;
    }
    if (piece->content == DRT_MEASUREMENTS && bits_missing(context, stream, DRT_SWEEP_BITS)) {
        return DRT_ERROR_TOO_FEW_BITS;
    }
    if (piece->count > bits_missing(context, stream, piece->content)) {
        return DRT_ERROR_TOO_MANY_BITS;
    }
    return drt_has_stray_bits(piece->bits, piece->count) ? DRT_ERROR_STRAY_BITS : DRT_OK;
}

/* Leaves the piece's doubts in the context's trace. */
static drt_status trace_evidence(const drt_stream_context *context, drt_stream *stream,
                                 const drt_piece *piece, const drt_evidence *evidence) {
    context->trace->count = 0;
    if (!drt_evidence_fields(evidence)) {
        return DRT_OK;
    }
    if (piece->content != DRT_MEASUREMENTS) {
        return DRT_ERROR_WRONG_CONTENT;
    }
    if (!drt_list_doubts(context->trace, evidence, piece->count)) {
        return DRT_ERROR_BAD_VALUE;
    }
    const drt_experiment *experiment = &context->experiment;
    const drt_shot *shot = drt_stream_shot(context, stream);
    drt_row_cursor cursor = shot->cursor;
    for (uint32_t position = 0; position < shot->filled; position++) {
        drt_next_row(experiment->graph, &cursor);
    }
    bool has_faults =
        drt_trace_doubts(context->trace, &experiment->program, drt_stream_converter(context, stream),
                         experiment->graph, shot->received, cursor);
    return has_faults ? DRT_OK : DRT_ERROR_UNSUPPORTED;
}

static void take_results(const drt_stream_context *context, drt_stream *stream, drt_bit_reader bits) {
    uint8_t detectors[DETECTORS_AT_A_TIME / 8];
    uint32_t count;
    do {
        count = drt_convert(&context->experiment.program, drt_stream_converter(context, stream), &bits,
                            detectors, DETECTORS_AT_A_TIME);
        drt_shot_add(context->search, drt_stream_shot(context, stream),
                     drt_stream_soft_results(context, stream), detectors, count);
    } while (count == DETECTORS_AT_A_TIME);
    DRT_ASSERT(bits.next == bits.end);
}

/* Each doubt joins the shot just before its result. So which ones a full list forgets does not depend on
 * where the pieces were cut. */
static void take_measurements(const drt_stream_context *context, drt_stream *stream, const drt_piece *piece) {
    const drt_trace *trace = context->trace;
    drt_shot *shot = drt_stream_shot(context, stream);
    uint32_t done = 0;
    for (uint32_t index = 0; index < trace->count; index++) {
        const drt_traced_doubt *traced = &trace->doubts[index];
        take_results(context, stream, (drt_bit_reader){piece->bits, done, traced->doubt.bit});
        done = traced->doubt.bit;
        drt_keep_doubt(trace, index, shot, drt_stream_soft_results(context, stream));
        shot->error_ppb = drt_either_chance_ppb(shot->error_ppb, drt_unseen_doubt_ppb(traced));
    }
    take_results(context, stream, (drt_bit_reader){piece->bits, done, piece->count});
}

static void take_piece(const drt_stream_context *context, drt_stream *stream, const drt_piece *piece) {
    if (piece->content == DRT_DETECTORS) {
        drt_shot_add(context->search, drt_stream_shot(context, stream), NULL, piece->bits, piece->count);
    } else if (piece->content == DRT_SWEEP_BITS) {
        drt_converter_add_sweep_bits(&context->experiment.program, drt_stream_converter(context, stream),
                                     (drt_bit_reader){piece->bits, 0, piece->count});
    } else if (piece->count) {
        take_measurements(context, stream, piece);
    }
}

static drt_status end_shot(const drt_stream_context *context, drt_stream *stream, drt_reply *reply) {
    bool raw = is_raw(context, stream);
    if (bits_missing(context, stream, raw ? DRT_MEASUREMENTS : DRT_DETECTORS)) {
        return DRT_ERROR_TOO_FEW_BITS;
    }
    DRT_ASSERT(!bits_missing(context, stream, DRT_DETECTORS));
    const drt_converter *converter = drt_stream_converter(context, stream);
    const drt_shot *shot = drt_stream_shot(context, stream);
    stream->last_answer = (drt_stream_answer){.outcome = shot->outcome,
                                              .error_ppb = shot->error_ppb,
                                              .has_values = raw,
                                              .flips = shot->observables,
                                              .values = bits_xor(converter->parities, shot->observables),
                                              .expected = converter->expected};
    reply->kind = DRT_REPLY_OBSERVABLES;
    reply->path = (uint8_t)shot->outcome; /* These two are for the server's stats. */
    reply->guess = shot->outcome == DRT_OUTCOME_UNEXPLAINED;
    drt_stream_start_shot(context, stream);
    return DRT_OK;
}

drt_status drt_stream_carry_out(const drt_stream_context *context, drt_stream *stream,
                                const drt_request *request, const drt_piece *piece, drt_reply *reply) {
    drt_status status = DRT_OK;
    reply->kind = DRT_REPLY_TAKEN;
    if (request->kind == DRT_REQUEST_OPEN_STREAM) {
        drt_stream_start_shot(context, stream);
        stream->last_answer = (drt_stream_answer){0};
    } else if (request->kind == DRT_REQUEST_PIECE) {
        status = check_piece(context, stream, piece);
        if (status == DRT_OK) {
            status = trace_evidence(context, stream, piece, request->evidence);
        }
        if (status == DRT_OK) {
            take_piece(context, stream, piece);
            stream->last_answer.total = bits_so_far(context, stream, piece->content);
        }
    } else {
        DRT_ASSERT(request->kind == DRT_REQUEST_OBSERVABLES);
        status = end_shot(context, stream, reply);
    }
    if (status == DRT_OK) {
        drt_stream_remember_piece(stream, piece, request->evidence);
    }
    return status;
}

void drt_stream_remember_piece(drt_stream *stream, const drt_piece *piece, const drt_evidence *evidence) {
    DRT_ASSERT(piece->count <= DRT_MAX_PIECE_BITS);
    if (evidence) {
        stream->last_evidence = *evidence;
    } else {
        stream->last_evidence.herald_count = stream->last_evidence.doubt_count = 0;
    }
    stream->last_content = piece->content;
    stream->last_count = piece->count;
    if (piece->count) {
        drt_copy(stream->last_bits, piece->bits, (piece->count + 7) / 8);
    }
}

bool drt_stream_is_repeat(const drt_stream *stream, const drt_request *request, const drt_piece *piece) {
    const drt_request *last = &stream->conversation.last_request;
    return request->sequence == last->sequence && request->kind == last->kind &&
           request->fingerprint == last->fingerprint && piece->content == stream->last_content &&
           piece->count == stream->last_count &&
           drt_evidence_checksum(request->evidence) == drt_evidence_checksum(&stream->last_evidence) &&
           (!piece->count || !__builtin_memcmp(piece->bits, stream->last_bits, (piece->count + 7) / 8));
}
