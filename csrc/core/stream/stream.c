#include "stream/stream.h"

#define DETECTORS_AT_A_TIME 512

static size_t whole_words(size_t bytes) {
    return (bytes + 7) / 8 * 8;
}

void drt_stream_lay_out(drt_stream_context *context) {
    const drt_experiment *experiment = &context->experiment;
    context->converter_offset = whole_words(sizeof(drt_stream));
    context->shot_offset = context->converter_offset + whole_words(drt_converter_bytes(&experiment->program));
    context->stream_bytes = context->shot_offset + whole_words(drt_shot_bytes(experiment->graph));
}

void drt_stream_start_shot(const drt_stream_context *context, drt_stream *stream) {
    drt_converter_start(&context->experiment.program, drt_stream_converter(context, stream));
    drt_shot_start(context->experiment.graph, drt_stream_shot(context, stream));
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
    bool raw = is_raw(context, stream), has_begun = raw || bits_so_far(context, stream, DRT_DETECTORS);
    if (!bits_in_a_shot(&context->experiment, piece->content) ||
        (has_begun && raw != (piece->content != DRT_DETECTORS))) {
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

static void take_piece(const drt_stream_context *context, drt_stream *stream, const drt_piece *piece) {
    const drt_measurement_program *program = &context->experiment.program;
    drt_converter *converter = drt_stream_converter(context, stream);
    drt_shot *shot = drt_stream_shot(context, stream);
    drt_bit_reader bits = {piece->bits, 0, piece->count};
    if (piece->content == DRT_DETECTORS) {
        drt_shot_add(context->search, shot, piece->bits, piece->count);
    } else if (piece->content == DRT_SWEEP_BITS) {
        drt_converter_add_sweep_bits(program, converter, bits);
    } else if (piece->count) {
        uint8_t detectors[DETECTORS_AT_A_TIME / 8];
        uint32_t count;
        do {
            count = drt_convert(program, converter, &bits, detectors, DETECTORS_AT_A_TIME);
            drt_shot_add(context->search, shot, detectors, count);
        } while (count == DETECTORS_AT_A_TIME);
        DRT_ASSERT(bits.next == bits.end);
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
            take_piece(context, stream, piece);
            stream->last_answer.total = bits_so_far(context, stream, piece->content);
        }
    } else {
        DRT_ASSERT(request->kind == DRT_REQUEST_OBSERVABLES);
        status = end_shot(context, stream, reply);
    }
    if (status == DRT_OK) {
        drt_stream_remember_piece(stream, piece);
    }
    return status;
}

void drt_stream_remember_piece(drt_stream *stream, const drt_piece *piece) {
    DRT_ASSERT(piece->count <= DRT_MAX_PIECE_BITS);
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
           (!piece->count || !__builtin_memcmp(piece->bits, stream->last_bits, (piece->count + 7) / 8));
}
