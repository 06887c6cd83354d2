#include "wire/stream_frame.h"

/* After the first three. */
enum { PIECE_FIELDS = 3, TAKEN_FIELDS = 1, OBSERVABLES_FIELDS = 4 /* And then the probability. */ };

static bool is_also_for_blocks(uint32_t kind) {
    return kind == DRT_REQUEST_HELLO || (kind >= DRT_REQUEST_CLOSE && kind <= DRT_REQUEST_STATS);
}

drt_status drt_decode_stream_request(const uint8_t *frame, size_t frame_bytes, drt_request *request,
                                     drt_piece *piece, drt_evidence *evidence) {
    drt_reader reader = {frame, frame_bytes, false};
    drt_clear(request, sizeof *request);
    *piece = (drt_piece){0};
    uint64_t count = drt_read_start(&reader, &request->kind, &request->block, &request->sequence);
    if (frame_bytes > DRT_MAX_REQUEST_BYTES || reader.failed) {
        return frame_bytes > DRT_MAX_REQUEST_BYTES ? DRT_ERROR_TOO_LARGE : DRT_ERROR_MALFORMED;
    }
    uint64_t fields = 0;
    drt_status status = DRT_OK;
    if (request->kind == DRT_REQUEST_PIECE) {
        fields = PIECE_FIELDS;
        piece->content = drt_read_small(&reader);
        piece->count = drt_read_small(&reader);
        drt_reader bits = drt_read_bytes(&reader);
        piece->bits = bits.at;
        if (count > PIECE_FIELDS && count <= PIECE_FIELDS + DRT_EVIDENCE_FIELDS) {
            fields = count;
            status = drt_read_evidence(&reader, (uint32_t)count - PIECE_FIELDS, evidence);
            request->evidence = drt_evidence_fields(evidence) ? evidence : NULL;
        }
        status = bits.left == ((uint64_t)piece->count + 7) / 8 ? status : DRT_ERROR_WRONG_LENGTH;
    } else if (request->kind == DRT_REQUEST_OPEN_STREAM) {
        fields = count > 0;
        request->fingerprint = fields ? drt_read_unsigned(&reader) : 0;
    } else if (request->kind != DRT_REQUEST_OBSERVABLES && !is_also_for_blocks(request->kind)) {
        return DRT_ERROR_UNKNOWN_REQUEST;
    }
    if (reader.failed || reader.left || count != fields) {
        return DRT_ERROR_MALFORMED;
    }
    return status;
}

size_t drt_encode_stream_request(const drt_request *request, const drt_piece *piece, uint8_t *frame) {
    DRT_ASSERT(request->kind >= DRT_REQUEST_OPEN_STREAM && request->kind <= DRT_REQUEST_OBSERVABLES);
    drt_writer writer = {frame, DRT_MAX_REQUEST_BYTES, 0};
    bool is_piece = request->kind == DRT_REQUEST_PIECE;
    bool has_fingerprint = request->kind == DRT_REQUEST_OPEN_STREAM && request->fingerprint;
    drt_start_frame(
        &writer, request->kind, request->block, request->sequence,
        (uint16_t)(is_piece ? PIECE_FIELDS + drt_evidence_fields(request->evidence) : has_fingerprint));
    if (is_piece) {
        drt_write_unsigned(&writer, piece->content);
        drt_write_unsigned(&writer, piece->count);
        drt_write_bytes(&writer, piece->bits, (piece->count + 7) / 8);
        drt_write_evidence(&writer, request->evidence);
    } else if (has_fingerprint) {
        drt_write_unsigned(&writer, request->fingerprint);
    }
    DRT_ASSERT(writer.length <= DRT_MAX_REQUEST_BYTES);
    return writer.length;
}

void drt_encode_stream_reply(uint32_t observables, const drt_reply *reply, const drt_stream_answer *answer,
                             drt_writer *writer) {
    DRT_ASSERT(reply->kind == DRT_REPLY_TAKEN || reply->kind == DRT_REPLY_OBSERVABLES);
    if (reply->kind == DRT_REPLY_TAKEN) {
        drt_start_frame(writer, reply->kind, reply->block, reply->sequence, TAKEN_FIELDS);
        drt_write_unsigned(writer, answer->total);
        return;
    }
    bool has_probability = answer->error_ppb != DRT_NO_PROBABILITY;
    drt_start_frame(writer, reply->kind, reply->block, reply->sequence,
                    (uint16_t)(OBSERVABLES_FIELDS + has_probability));
    drt_write_unsigned(writer, answer->outcome);
    drt_write_bits(writer, &answer->flips, observables);
    drt_write_bits(writer, &answer->values, answer->has_values ? observables : 0);
    drt_write_bits(writer, &answer->expected, answer->has_values ? observables : 0);
    if (has_probability) {
        drt_write_unsigned(writer, answer->error_ppb);
    }
}

const uint8_t *drt_read_vector(drt_reader *reader, uint64_t count) {
    drt_reader bytes = drt_read_bytes(reader);
    drt_require(reader, bytes.left == count / 8 + (count % 8 != 0) && !drt_has_stray_bits(bytes.at, count));
    return bytes.at;
}

drt_bits drt_read_short_vector(drt_reader *reader, uint32_t count) {
    DRT_ASSERT(count <= DRT_MAX_BITS);
    drt_bits bits;
    uint64_t bytes = drt_read_bits(reader, &bits);
    drt_require(reader, bytes == (count + 7) / 8 && bits_within(bits, bits_low_ones(count)));
    return bits;
}

bool drt_decode_stream_reply(uint32_t observables, drt_reader frame, drt_reply *reply,
                             drt_stream_answer *answer) {
    *reply = (drt_reply){0};
    *answer = (drt_stream_answer){0};
    uint64_t count = drt_read_start(&frame, &reply->kind, &reply->block, &reply->sequence);
    if (reply->kind == DRT_REPLY_TAKEN) {
        answer->total = drt_read_unsigned(&frame);
        return !frame.failed && count >= TAKEN_FIELDS;
    }
    answer->outcome = drt_read_small(&frame);
    answer->flips = drt_read_short_vector(&frame, observables);
    drt_reader ahead = frame;
    answer->has_values = drt_read_bytes(&ahead).left > 0;
    answer->values = drt_read_short_vector(&frame, answer->has_values ? observables : 0);
    answer->expected = drt_read_short_vector(&frame, answer->has_values ? observables : 0);
    answer->error_ppb = count > OBSERVABLES_FIELDS ? drt_read_small(&frame) : DRT_NO_PROBABILITY;
    return !frame.failed && reply->kind == DRT_REPLY_OBSERVABLES && count >= OBSERVABLES_FIELDS;
}
