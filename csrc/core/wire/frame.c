#include "wire/frame.h"

/* The fields of each request after the first three, in this order. */
enum { OPTION = 1, TARGET = 2, TARGET_SEQUENCE = 4, SYNDROME = 8, FLAGS = 16, DATA = 32, FINGERPRINT = 64 };

static const uint8_t request_fields[DRT_REQUEST_STATS + 1] = {
    [DRT_REQUEST_OPEN] = OPTION,
    [DRT_REQUEST_ROUND] = OPTION | SYNDROME | FLAGS,
    [DRT_REQUEST_PREPARE] = OPTION,
    [DRT_REQUEST_GATE] = OPTION,
    [DRT_REQUEST_CNOT] = TARGET | TARGET_SEQUENCE,
    [DRT_REQUEST_READOUT] = OPTION | DATA,
};

/* With the optional one, which is sent only if it is not zero. */
static uint32_t fields_sent(const drt_request *request) {
    bool has_fingerprint = request->kind == DRT_REQUEST_OPEN && request->fingerprint;
    return request_fields[request->kind] | (has_fingerprint ? FINGERPRINT : 0u);
}

static const uint8_t reply_field_counts[DRT_REPLY_ERROR + 1] = {
    [DRT_REPLY_HELLO] = 7,  [DRT_REPLY_MEASURE] = 1, [DRT_REPLY_STOP] = 9,
    [DRT_REPLY_RESULT] = 5, [DRT_REPLY_STATS] = 1,   [DRT_REPLY_ERROR] = 3,
};

static uint8_t read_byte(drt_reader *reader) {
    return (uint8_t)drt_min(drt_read_small(reader), UINT8_MAX);
}

drt_status drt_decode_request(const drt_shape *shape, const uint8_t *frame, size_t frame_bytes,
                              drt_request *request) {
    drt_reader reader = {frame, frame_bytes, false};
    drt_clear(request, sizeof *request);
    uint64_t count = drt_read_start(&reader, &request->kind, &request->block, &request->sequence);
    if (frame_bytes > DRT_MAX_REQUEST_BYTES) {
        return DRT_ERROR_TOO_LARGE;
    }
    if (reader.failed || request->kind > DRT_REQUEST_STATS) {
        return reader.failed ? DRT_ERROR_MALFORMED : DRT_ERROR_UNKNOWN_REQUEST;
    }
    uint32_t fields = request_fields[request->kind];
    bool lengths_fit = true;
    if (fields & OPTION) {
        request->option = drt_read_small(&reader);
    }
    if (fields & TARGET) {
        request->target = drt_read_unsigned(&reader);
        request->target_sequence = drt_read_unsigned(&reader);
    }
    if (fields & (SYNDROME | DATA)) {
        lengths_fit = drt_read_bits(&reader, &request->bits) ==
                      ((fields & DATA ? shape->qubits : shape->checks) + 7) / 8;
    }
    if (fields & FLAGS) {
        lengths_fit &= drt_read_bits(&reader, &request->flags) == (shape->flags + 7) / 8;
    }
    if (request->kind == DRT_REQUEST_OPEN && count > drt_count_ones(fields)) {
        fields |= FINGERPRINT;
        request->fingerprint = drt_read_unsigned(&reader);
    }
    if (reader.failed || reader.left || count != drt_count_ones(fields)) {
        return DRT_ERROR_MALFORMED;
    }
    return lengths_fit ? DRT_OK : DRT_ERROR_WRONG_LENGTH;
}

size_t drt_encode_request(const drt_shape *shape, const drt_request *request, uint8_t *frame) {
    if (request->kind > DRT_REQUEST_STATS ||
        drt_max(shape->qubits, drt_max(shape->checks, shape->flags)) > DRT_MAX_BITS) {
        return 0;
    }
    drt_writer writer = {frame, DRT_MAX_REQUEST_BYTES, 0};
    uint32_t fields = fields_sent(request);
    drt_start_frame(&writer, request->kind, request->block, request->sequence,
                    (uint16_t)drt_count_ones(fields));
    if (fields & OPTION) {
        drt_write_unsigned(&writer, request->option);
    }
    if (fields & TARGET) {
        drt_write_unsigned(&writer, request->target);
        drt_write_unsigned(&writer, request->target_sequence);
    }
    if (fields & (SYNDROME | DATA)) {
        drt_write_bits(&writer, &request->bits, fields & DATA ? shape->qubits : shape->checks);
    }
    if (fields & FLAGS) {
        drt_write_bits(&writer, &request->flags, shape->flags);
    }
    if (fields & FINGERPRINT) {
        drt_write_unsigned(&writer, request->fingerprint);
    }
    DRT_ASSERT(writer.length <= DRT_MAX_REQUEST_BYTES);
    return writer.length;
}

bool drt_same_request(const drt_request *a, const drt_request *b) {
    DRT_ASSERT(a->kind <= DRT_REQUEST_STATS);
    uint32_t fields = request_fields[a->kind];
    return a->kind == b->kind && a->block == b->block && a->sequence == b->sequence &&
           (!(fields & OPTION) || a->option == b->option) &&
           (!(fields & TARGET) || (a->target == b->target && a->target_sequence == b->target_sequence)) &&
           (!(fields & (SYNDROME | DATA)) || bits_equal(a->bits, b->bits)) &&
           (a->kind != DRT_REQUEST_OPEN || a->fingerprint == b->fingerprint) &&
           (!(fields & FLAGS) || bits_equal(a->flags, b->flags));
}

void drt_encode_reply(const drt_shape *shape, const drt_reply *reply, drt_writer *destination) {
    DRT_ASSERT(reply->kind != DRT_REPLY_HELLO && reply->kind != DRT_REPLY_STATS &&
               reply->kind <= DRT_REPLY_ERROR);
    DRT_ASSERT((reply->kind == DRT_REPLY_ERROR) == (reply->status != DRT_OK));
    /* A local copy stays in registers, since the bytes written cannot alias it. */
    drt_writer local = *destination, *writer = &local;
    drt_start_frame(writer, reply->kind, reply->block, reply->sequence, reply_field_counts[reply->kind]);
    if (reply->kind == DRT_REPLY_MEASURE) {
        drt_write_unsigned(writer, reply->checks);
    } else if (reply->kind == DRT_REPLY_STOP) {
        drt_write_unsigned(writer, reply->checks);
        drt_write_bits(writer, &reply->x, shape->qubits);
        drt_write_bits(writer, &reply->z, shape->qubits);
        drt_write_unsigned(writer, reply->accepted_round[0]);
        drt_write_unsigned(writer, reply->accepted_round[1]);
        drt_write_unsigned(writer, reply->weight[0]);
        drt_write_unsigned(writer, reply->weight[1]);
        drt_write_unsigned(writer, reply->path);
        drt_write_bool(writer, reply->guess);
    } else if (reply->kind == DRT_REPLY_RESULT) {
        drt_write_bits(writer, &(drt_bits){{reply->logical}}, shape->logical_qubits);
        drt_write_unsigned(writer, reply->confidence);
        drt_write_unsigned(writer, reply->weight[0]);
        drt_write_unsigned(writer, reply->path);
        drt_write_bool(writer, reply->guess);
    } else if (reply->kind == DRT_REPLY_ERROR) {
        drt_write_unsigned(writer, reply->status);
        drt_write_unsigned(writer, reply->expected_sequence);
        drt_write_text(writer, drt_status_message((drt_status)reply->status));
    }
    DRT_ASSERT(local.length - destination->length <= DRT_MAX_REPLY_BYTES);
    destination->length = local.length;
}

drt_status drt_decode_reply(const uint8_t *frame, size_t frame_bytes, drt_reply *reply) {
    drt_reader reader = {frame, frame_bytes, false};
    drt_clear(reply, sizeof *reply);
    uint64_t count = drt_read_start(&reader, &reply->kind, &reply->block, &reply->sequence);
    if (reader.failed || reply->kind > DRT_REPLY_ERROR || count < reply_field_counts[reply->kind]) {
        return DRT_ERROR_MALFORMED;
    }
    if (reply->kind == DRT_REPLY_MEASURE) {
        reply->checks = read_byte(&reader);
    } else if (reply->kind == DRT_REPLY_STOP) {
        reply->checks = read_byte(&reader);
        drt_read_bits(&reader, &reply->x);
        drt_read_bits(&reader, &reply->z);
        reply->accepted_round[0] = read_byte(&reader);
        reply->accepted_round[1] = read_byte(&reader);
        reply->weight[0] = read_byte(&reader);
        reply->weight[1] = read_byte(&reader);
        reply->path = read_byte(&reader);
        reply->guess = drt_read_bool(&reader);
    } else if (reply->kind == DRT_REPLY_RESULT) {
        drt_bits logical;
        drt_read_bits(&reader, &logical);
        reply->logical = (uint32_t)logical.word[0];
        reply->confidence = read_byte(&reader);
        reply->weight[0] = read_byte(&reader);
        reply->path = read_byte(&reader);
        reply->guess = drt_read_bool(&reader);
    } else if (reply->kind == DRT_REPLY_ERROR) {
        reply->status = drt_read_small(&reader);
        reply->expected_sequence = drt_read_unsigned(&reader);
    }
    return reader.failed ? DRT_ERROR_MALFORMED : DRT_OK;
}

drt_status drt_decode_hello(const uint8_t *frame, size_t frame_bytes, drt_shape *shape) {
    drt_reader reader = {frame, frame_bytes, false};
    drt_reply start;
    uint64_t count = drt_read_start(&reader, &start.kind, &start.block, &start.sequence);
    uint64_t version = drt_read_unsigned(&reader);
    shape->qubits = drt_read_small(&reader);
    shape->logical_qubits = drt_read_small(&reader);
    shape->checks = drt_read_small(&reader);
    shape->flags = drt_read_small(&reader);
    bool valid = !reader.failed && start.kind == DRT_REPLY_HELLO && version >= DRT_PROTOCOL_VERSION &&
                 count >= reply_field_counts[DRT_REPLY_HELLO];
    return valid ? DRT_OK : DRT_ERROR_MALFORMED;
}
