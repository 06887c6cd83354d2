#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "traffic.h"
#include "wire/frame.h"

#define HELLO_CAPACITY 65536

static const uint8_t hello_frame[] = {0x93, DRT_REQUEST_HELLO, 0, 0};

static fixture started(buffer image, uint32_t max_blocks) {
    fixture made;
    CHECK(fixture_start(&made, image, &(drt_settings){.max_blocks = max_blocks}, 1) == DRT_OK);
    return made;
}

/* Copies the frame, so that a read past its end is a read past an allocation. */
static drt_reply answer(drt_engine *engine, const uint8_t *frame, size_t frame_bytes) {
    buffer request = copy_of(frame, frame_bytes);
    uint8_t bytes[DRT_MAX_REPLY_BYTES];
    size_t length = drt_engine_handle(engine, request.bytes, request.size, bytes, sizeof bytes);
    free(request.bytes);
    drt_reply reply;
    CHECK(length <= sizeof bytes && drt_decode_reply(bytes, length, &reply) == DRT_OK);
    return reply;
}

/* Integers of every encoded width. */
static uint64_t random_number(uint64_t *random) {
    uint32_t shift = random_below(random, 64);
    return random_word(random) >> shift;
}

/* Frames carry any entries, in any order. */
static void fill_evidence(uint64_t *random, const drt_shape *shape, uint32_t kind, drt_evidence *evidence) {
    evidence->herald_count = random_below(random, 2) * random_below(random, DRT_MAX_HERALDS + 1);
    uint32_t room = drt_room_for_doubts(shape, kind, evidence->herald_count);
    evidence->doubt_count = random_below(random, 2) * random_below(random, room + 1);
    for (uint32_t i = 0; i < evidence->herald_count; i++) {
        evidence->heralds[i] = (uint16_t)random_word(random);
    }
    for (uint32_t i = 0; i < evidence->doubt_count; i++) {
        evidence->doubts[i] = (drt_doubt){(uint16_t)random_word(random), (uint8_t)random_word(random)};
    }
}

/* What a block would remember of `decoded` is the same request, also once it has been saved and loaded. */
static void check_remembered(const drt_shape *shape, const drt_request *request, const drt_request *decoded) {
    drt_request remembered;
    drt_remember_request(&remembered, decoded);
    CHECK(drt_same_request(request, &remembered));
    uint8_t saved[DRT_MAX_REQUEST_BYTES];
    drt_reader reader = {saved, drt_encode_remembered_request(shape, &remembered, saved), false};
    CHECK(drt_decode_remembered_request(shape, reader, &remembered) == drt_advances_block(request->kind));
    CHECK(!drt_advances_block(request->kind) || drt_same_request(request, &remembered));
    if (drt_evidence_fields(decoded->evidence)) {
        drt_evidence evidence = *request->evidence;
        drt_request other = *request;
        other.evidence = &evidence;
        evidence.heralds[0] ^= 1;
        evidence.doubts[0].sureness ^= 1;
        CHECK(!drt_same_request(&other, &remembered));
        other.evidence = NULL;
        CHECK(!drt_same_request(&other, &remembered));
    }
}

static void check_evidence_that_does_not_fit(const drt_shape *widest) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    drt_evidence evidence = {.herald_count = DRT_MAX_HERALDS, .doubt_count = 33};
    drt_request round = {
        .kind = DRT_REQUEST_ROUND, .block = UINT64_MAX, .sequence = UINT64_MAX, .evidence = &evidence};
    CHECK(drt_room_for_doubts(widest, round.kind, evidence.herald_count) == evidence.doubt_count);
    CHECK(drt_encode_request(widest, &round, frame) == sizeof frame);
    evidence.doubt_count++;
    CHECK(!drt_encode_request(widest, &round, frame));
    evidence = (drt_evidence){.herald_count = DRT_MAX_HERALDS + 1};
    CHECK(!drt_encode_request(widest, &round, frame));
    evidence = (drt_evidence){.doubt_count = DRT_MAX_DOUBTS + 1};
    CHECK(!drt_encode_request(widest, &round, frame));
}

void test_requests_round_trip(buffer image) {
    drt_shape shape = ((const drt_image *)image.bytes)->shape;
    drt_shape widest = {DRT_MAX_BITS, 32, DRT_MAX_BITS, DRT_MAX_BITS};
    uint64_t random = 1;
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    for (uint32_t i = 0; i < 2000; i++) {
        const drt_shape *sizes = i % 3 ? &shape : &widest;
        uint32_t kind = i % (DRT_REQUEST_STATS + 2);
        drt_request request = {.kind = kind > DRT_REQUEST_STATS ? DRT_REQUEST_SETTLE : kind}, decoded;
        drt_evidence evidence = {0}, decoded_evidence;
        request.option = (uint32_t)random_number(&random);
        request.fingerprint = random_below(&random, 2) * random_word(&random);
        if (drt_takes_evidence(kind)) {
            request.option %= DRT_BOTH + 1;
            request.evidence = &evidence;
            fill_evidence(&random, sizes, kind, &evidence);
        }
        request.block = random_number(&random);
        request.sequence = random_number(&random);
        request.target = random_number(&random);
        request.target_sequence = random_number(&random);
        request.bits =
            random_bits(&random, request.kind == DRT_REQUEST_ROUND ? sizes->checks : sizes->qubits);
        request.flags = random_bits(&random, sizes->flags);
        size_t length = drt_encode_request(sizes, &request, frame);
        CHECK(length && length <= sizeof frame);
        CHECK(drt_decode_request(sizes, frame, length, &decoded, &decoded_evidence) == DRT_OK);
        check_remembered(sizes, &request, &decoded);
    }
    check_evidence_that_does_not_fit(&widest);
    CHECK(!drt_encode_request(&shape, &(drt_request){.kind = DRT_REQUEST_STATS + 1}, frame));
    widest.flags++;
    CHECK(!drt_encode_request(&widest, &(drt_request){.kind = DRT_REQUEST_ROUND}, frame));
}

void test_cut_frames(buffer image) {
    fixture made = started(image, TRAFFIC_BLOCKS);
    drt_shape shape = drt_engine_shape(made.engine);
    traffic controller = traffic_start(image.bytes, 2, LIGHT_NOISE, UINT64_C(1) << 40);
    for (int i = 0; i < 150; i++) {
        drt_request request = traffic_next(&controller);
        uint8_t frame[DRT_MAX_REQUEST_BYTES] = {0}, bytes[DRT_MAX_REPLY_BYTES];
        size_t length = drt_encode_request(&shape, &request, frame);
        for (size_t cut = 0; cut <= length + 1; cut++) {
            CHECK(cut == length || answer(made.engine, frame, cut).status == DRT_ERROR_MALFORMED);
        }
        drt_reply reply, unused;
        length = drt_engine_handle(made.engine, frame, length, bytes, sizeof bytes);
        CHECK(drt_decode_reply(bytes, length, &reply) == DRT_OK);
        for (size_t cut = 0; cut < length; cut++) {
            buffer part = copy_of(bytes, cut);
            /* The text that ends an error reply is for people, and is not read. */
            CHECK(drt_decode_reply(part.bytes, cut, &unused) == DRT_ERROR_MALFORMED ||
                  (reply.kind == DRT_REPLY_ERROR && same_reply(&reply, &unused)));
            free(part.bytes);
        }
        traffic_note(&controller, &request, &reply);
    }
    fixture_end(&made);
}

static void check_short_buffers(drt_engine *engine, const uint8_t *frame, size_t frame_bytes) {
    static uint8_t whole[HELLO_CAPACITY], part[HELLO_CAPACITY];
    size_t length = drt_engine_handle(engine, frame, frame_bytes, NULL, 0);
    CHECK(length < sizeof whole && drt_engine_handle(engine, frame, frame_bytes, whole, length) == length);
    for (size_t capacity = 0; capacity < length; capacity++) {
        for (size_t at = 0; at < length; at++) {
            part[at] = (uint8_t)~whole[at];
        }
        CHECK(drt_engine_handle(engine, frame, frame_bytes, part, capacity) == length);
        for (size_t at = 0; at < length; at++) {
            CHECK((part[at] == whole[at]) == (at < capacity));
        }
    }
}

void test_short_reply_buffers(buffer image) {
    fixture made = started(image, TRAFFIC_BLOCKS);
    drt_shape shape = drt_engine_shape(made.engine);
    check_short_buffers(made.engine, hello_frame, sizeof hello_frame);
    traffic controller = traffic_start(image.bytes, 3, LIGHT_NOISE, 1);
    for (int i = 0; i < 200; i++) {
        drt_request request = traffic_next(&controller);
        uint8_t frame[DRT_MAX_REQUEST_BYTES];
        size_t length = drt_encode_request(&shape, &request, frame);
        check_short_buffers(made.engine, frame, length);
        drt_reply reply = answer(made.engine, frame, length);
        traffic_note(&controller, &request, &reply);
    }
    fixture_end(&made);
}

void test_hello(buffer image) {
    static uint8_t bytes[HELLO_CAPACITY];
    fixture made = started(image, 1);
    drt_shape shape, expected = drt_engine_shape(made.engine);
    size_t length = drt_engine_handle(made.engine, hello_frame, sizeof hello_frame, bytes, sizeof bytes);
    CHECK(length <= sizeof bytes && drt_decode_hello(bytes, length, &shape) == DRT_OK);
    CHECK(!memcmp(&shape, &expected, sizeof shape));
    CHECK(drt_decode_hello(bytes, 8, &shape) == DRT_ERROR_MALFORMED);
    length = drt_engine_handle(made.engine, hello_frame, 1, bytes, sizeof bytes);
    CHECK(drt_decode_hello(bytes, length, &shape) == DRT_ERROR_MALFORMED);
    fixture_end(&made);
}

#define STATUS_OF(...)                                                                                       \
    answer(made.engine, (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})).status
#define VECTOR(first, last) 0xC4, 3, first, 0, last

/* Frames written out by hand, for color:5: 18 checks and 18 flags, in three bytes each. */
void test_each_refusal(buffer image) {
    enum { OPEN = DRT_REQUEST_OPEN, ROUND = DRT_REQUEST_ROUND, GATE = DRT_REQUEST_GATE };
    fixture made = started(image, 1);
    uint8_t oversized[DRT_MAX_REQUEST_BYTES + 1] = {0x93};
    CHECK(answer(made.engine, oversized, sizeof oversized).status == DRT_ERROR_TOO_LARGE);
    CHECK(STATUS_OF(0xDD, 0xFF, 0xFF, 0xFF, 0xFF, OPEN, 7, 0, 0) == DRT_ERROR_MALFORMED);
    CHECK(STATUS_OF(0x94, OPEN, 0xD0, 0xFF, 0, 0) == DRT_ERROR_MALFORMED);
    CHECK(STATUS_OF(0x93, 99, 7, 0) == DRT_ERROR_UNKNOWN_REQUEST);
    CHECK(STATUS_OF(0x94, GATE, 7, 1, DRT_GATE_X) == DRT_ERROR_UNKNOWN_BLOCK);
    CHECK(STATUS_OF(0x94, OPEN, 7, 0, 2) == DRT_ERROR_BAD_VALUE);
    CHECK(STATUS_OF(0x94, OPEN, 7, 0, DRT_APPLIED) == DRT_OK);
    CHECK(STATUS_OF(0x94, OPEN, 7, 0, DRT_TRACKED) == DRT_ERROR_BLOCK_EXISTS);
    CHECK(STATUS_OF(0x94, OPEN, 8, 0, DRT_APPLIED) == DRT_ERROR_TOO_MANY_BLOCKS);
    CHECK(STATUS_OF(0x94, GATE, 7, 2, DRT_GATE_X) == DRT_ERROR_SEQUENCE_GAP);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_X, VECTOR(0, 0), VECTOR(0, 0)) == DRT_ERROR_WRONG_PHASE);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_BOTH, VECTOR(0, 0), 0xC4, 0) == DRT_ERROR_WRONG_LENGTH);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_BOTH, VECTOR(0, 0), 0xC6, 0xFF, 0xFF, 0xFF, 0xFF) ==
          DRT_ERROR_MALFORMED);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_BOTH, VECTOR(0, 4), VECTOR(0, 0)) == DRT_ERROR_STRAY_BITS);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_BOTH, VECTOR(0, 2), VECTOR(0, 0)) == DRT_OK);
    CHECK(STATUS_OF(0x96, ROUND, 7, 1, DRT_BOTH, VECTOR(1, 2), VECTOR(0, 0)) == DRT_ERROR_SEQUENCE_CONFLICT);
    CHECK(STATUS_OF(0x94, GATE, 7, 0, DRT_GATE_X) == DRT_ERROR_SEQUENCE_STALE);
    CHECK(STATUS_OF(0x94, GATE, 7, 2, DRT_GATE_X) == DRT_ERROR_WRONG_PHASE);
    fixture_end(&made);
}
