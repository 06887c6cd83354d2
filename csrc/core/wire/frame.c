#include "wire/frame.h"

/* The fields of each request after the first three, in this order. */
enum { OPTION = 1, TARGET = 2, TARGET_SEQUENCE = 4, SYNDROME = 8, FLAGS = 16, DATA = 32, FINGERPRINT = 64 };

static const uint8_t request_fields[DRT_REQUEST_SETTLE + 1] = {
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

/* Those that every release sends. */
static const uint8_t reply_field_counts[DRT_REPLY_ERROR + 1] = {
    [DRT_REPLY_HELLO] = 7,  [DRT_REPLY_MEASURE] = 1, [DRT_REPLY_STOP] = 9,
    [DRT_REPLY_RESULT] = 5, [DRT_REPLY_STATS] = 1,   [DRT_REPLY_ERROR] = 3,
};

static uint8_t read_byte(drt_reader *reader) {
    return (uint8_t)drt_min(drt_read_small(reader), UINT8_MAX);
}

static bool is_known(uint32_t kind) {
    return kind <= DRT_REQUEST_STATS || kind == DRT_REQUEST_SETTLE;
}

/* The fields that a request of its kind must have. Returns whether the vectors have their lengths. */
DRT_INLINE bool read_fields(const drt_shape *shape, drt_reader *reader, drt_request *request) {
    uint32_t fields = request_fields[request->kind];
    bool lengths_fit = true;
    if (fields & OPTION) {
        request->option = drt_read_small(reader);
    }
    if (fields & TARGET) {
        request->target = drt_read_unsigned(reader);
        request->target_sequence = drt_read_unsigned(reader);
    }
    if (fields & (SYNDROME | DATA)) {
        lengths_fit = drt_read_bits(reader, &request->bits) ==
                      ((fields & DATA ? shape->qubits : shape->checks) + 7) / 8;
    }
    if (fields & FLAGS) {
        lengths_fit &= drt_read_bits(reader, &request->flags) == (shape->flags + 7) / 8;
    }
    return lengths_fit;
}

/* The `count` fields that a request may leave out, which must end the frame. The reader comes by value, so
 * that the caller's can stay in registers. */
static drt_status read_optional_fields(drt_reader reader, uint64_t count, drt_request *request,
                                       drt_evidence *evidence) {
    drt_status status = DRT_OK;
    if (request->kind == DRT_REQUEST_OPEN && count == 1) {
        request->fingerprint = drt_read_unsigned(&reader);
    } else if (drt_takes_evidence(request->kind) && count <= DRT_EVIDENCE_FIELDS) {
        status = drt_read_evidence(&reader, (uint32_t)count, evidence);
        request->evidence = drt_evidence_fields(evidence) ? evidence : NULL;
    } else {
        return DRT_ERROR_MALFORMED;
    }
    return reader.failed || reader.left ? DRT_ERROR_MALFORMED : status;
}

drt_status drt_decode_request(const drt_shape *shape, const uint8_t *frame, size_t frame_bytes,
                              drt_request *request, drt_evidence *evidence) {
    drt_reader reader = {frame, frame_bytes, false};
    drt_clear(request, sizeof *request);
    uint64_t count = drt_read_start(&reader, &request->kind, &request->block, &request->sequence);
    if (frame_bytes > DRT_MAX_REQUEST_BYTES) {
        return DRT_ERROR_TOO_LARGE;
    }
    if (reader.failed || !is_known(request->kind)) {
        return reader.failed ? DRT_ERROR_MALFORMED : DRT_ERROR_UNKNOWN_REQUEST;
    }
    bool lengths_fit = read_fields(shape, &reader, request);
    uint32_t required = drt_count_ones(request_fields[request->kind]);
    drt_status status = DRT_OK;
    if (count > required) {
        status = read_optional_fields(reader, count - required, request, evidence);
    } else if (reader.failed || reader.left || count < required) {
        status = DRT_ERROR_MALFORMED;
    }
    return lengths_fit || status == DRT_ERROR_MALFORMED ? status : DRT_ERROR_WRONG_LENGTH;
}

size_t drt_encode_request(const drt_shape *shape, const drt_request *request, uint8_t *frame) {
    const drt_evidence *evidence = drt_takes_evidence(request->kind) ? request->evidence : NULL;
    if (!is_known(request->kind) || (evidence && !drt_evidence_is_within_limits(evidence)) ||
        drt_max(shape->qubits, drt_max(shape->checks, shape->flags)) > DRT_MAX_BITS) {
        return 0;
    }
    drt_writer writer = {frame, DRT_MAX_REQUEST_BYTES, 0};
    uint32_t fields = fields_sent(request);
    drt_start_frame(&writer, request->kind, request->block, request->sequence,
                    (uint16_t)(drt_count_ones(fields) + drt_evidence_fields(evidence)));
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
    if (evidence) {
        drt_write_evidence(&writer, evidence);
    }
    return writer.length <= DRT_MAX_REQUEST_BYTES ? writer.length : 0;
}

/* A byte string's type, and its length in one byte. */
enum { STRING_HEADER_BYTES = 2 };

static uint32_t vector_bytes(uint32_t bits) {
    return STRING_HEADER_BYTES + (bits + 7) / 8;
}

uint32_t drt_room_for_doubts(const drt_shape *shape, uint32_t kind, uint32_t herald_count) {
    /* The array's header, the kind and the option, and the two numbers at their longest. */
    enum { START_BYTES = 3 + 2 * 9 };
    DRT_ASSERT(drt_takes_evidence(kind) && herald_count <= DRT_MAX_HERALDS);
    uint32_t vectors = kind == DRT_REQUEST_ROUND ? vector_bytes(shape->checks) + vector_bytes(shape->flags)
                                                 : vector_bytes(shape->qubits);
    uint32_t taken =
        START_BYTES + vectors + DRT_EVIDENCE_FIELDS * STRING_HEADER_BYTES + herald_count * DRT_HERALD_BYTES;
    return drt_min((DRT_MAX_REQUEST_BYTES - taken) / DRT_DOUBT_BYTES, DRT_MAX_DOUBTS);
}

bool drt_same_request(const drt_request *request, const drt_request *remembered) {
    const drt_request *a = request, *b = remembered;
    DRT_ASSERT(is_known(a->kind) && !b->evidence);
    uint32_t fields = request_fields[a->kind];
    bool has_fingerprint = a->kind == DRT_REQUEST_OPEN || drt_takes_evidence(a->kind);
    return a->kind == b->kind && a->block == b->block && a->sequence == b->sequence &&
           (!(fields & OPTION) || a->option == b->option) &&
           (!(fields & TARGET) || (a->target == b->target && a->target_sequence == b->target_sequence)) &&
           (!(fields & (SYNDROME | DATA)) || bits_equal(a->bits, b->bits)) &&
           (!(fields & FLAGS) || bits_equal(a->flags, b->flags)) &&
           (!has_fingerprint || drt_remembered_fingerprint(a) == b->fingerprint);
}

size_t drt_encode_remembered_request(const drt_shape *shape, const drt_request *remembered, uint8_t *bytes) {
    drt_writer writer = {bytes, DRT_MAX_REQUEST_BYTES, drt_encode_request(shape, remembered, bytes)};
    if (drt_takes_evidence(remembered->kind) && remembered->fingerprint) {
        drt_write_unsigned(&writer, remembered->fingerprint);
    }
    DRT_ASSERT(writer.length <= DRT_MAX_REQUEST_BYTES);
    return writer.length;
}

bool drt_decode_remembered_request(const drt_shape *shape, drt_reader bytes, drt_request *remembered) {
    *remembered = (drt_request){0};
    uint64_t count = drt_read_start(&bytes, &remembered->kind, &remembered->block, &remembered->sequence);
    if (!drt_advances_block(remembered->kind) || !read_fields(shape, &bytes, remembered)) {
        return false;
    }
    /* An open's fingerprint is the last field of its frame, and a checksum comes after the frame. */
    bool is_open = remembered->kind == DRT_REQUEST_OPEN;
    if (bytes.left && (is_open || drt_takes_evidence(remembered->kind))) {
        remembered->fingerprint = drt_read_unsigned(&bytes);
        count -= is_open;
    }
    return !bytes.failed && !bytes.left && count == drt_count_ones(request_fields[remembered->kind]);
}

void drt_encode_reply(const drt_shape *shape, const drt_reply *reply, drt_writer *destination) {
    DRT_ASSERT(reply->kind != DRT_REPLY_HELLO && reply->kind != DRT_REPLY_STATS &&
               reply->kind <= DRT_REPLY_ERROR);
    DRT_ASSERT((reply->kind == DRT_REPLY_ERROR) == (reply->status != DRT_OK));
    /* A local copy stays in registers, since the bytes written cannot alias it. */
    drt_writer local = *destination, *writer = &local;
    /* A result that release 1.0 recorded is repeated as it was. */
    bool has_probability = reply->kind == DRT_REPLY_RESULT && reply->error_ppb != DRT_NO_PROBABILITY;
    drt_start_frame(writer, reply->kind, reply->block, reply->sequence,
                    (uint16_t)(reply_field_counts[reply->kind] + has_probability));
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
        if (has_probability) {
            drt_write_unsigned(writer, reply->error_ppb);
        }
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
        bool has_probability = count > reply_field_counts[DRT_REPLY_RESULT];
        reply->error_ppb = has_probability ? drt_read_small(&reader) : DRT_NO_PROBABILITY;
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
