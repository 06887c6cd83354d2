#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "traffic.h"
#include "wire/frame.h"

/* Two engines that must agree, though their storage held different garbage. `framed` gets frames, and among
 * them damaged and repeated ones. `direct` gets structs, and only those that were not refused. */
typedef struct {
    fixture framed;
    fixture direct;
    drt_shape shape;
    traffic controller;
    uint32_t accepted_kinds;
} twins;

static drt_reply send_to_both(twins *pair, const uint8_t *frame, size_t frame_bytes) {
    buffer sent = copy_of(frame, frame_bytes);
    uint8_t bytes[DRT_MAX_REPLY_BYTES];
    size_t length = drt_engine_handle(pair->framed.engine, sent.bytes, sent.size, bytes, sizeof bytes);
    free(sent.bytes);
    drt_reply reply, expected;
    CHECK(drt_decode_reply(bytes, length < sizeof bytes ? length : sizeof bytes, &reply) == DRT_OK);
    CHECK(length <= sizeof bytes || reply.kind == DRT_REPLY_HELLO);
    if (reply.kind == DRT_REPLY_ERROR || reply.kind == DRT_REPLY_HELLO) {
        return reply;
    }
    drt_request request;
    drt_evidence evidence;
    CHECK(drt_decode_request(&pair->shape, frame, frame_bytes, &request, &evidence) == DRT_OK);
    CHECK(drt_engine_execute(pair->direct.engine, &request, &expected) == DRT_OK);
    CHECK(same_reply(&reply, &expected));
    traffic_note(&pair->controller, &request, &reply);
    pair->accepted_kinds |= 1u << request.kind;
    return reply;
}

static void send_damaged(twins *pair, const uint8_t *frame, size_t length) {
    uint64_t *random = &pair->controller.random;
    uint8_t damaged[2 * DRT_MAX_REQUEST_BYTES];
    uint32_t choice = random_below(random, 8);
    size_t damaged_length = choice < 2 ? random_below(random, sizeof damaged) : length;
    for (size_t at = 0; at < damaged_length; at++) {
        damaged[at] = choice && at < length ? frame[at] : (uint8_t)random_word(random);
    }
    if (choice >= 2) {
        uint32_t at = random_below(random, (uint32_t)length);
        damaged[at] ^= (uint8_t)(choice < 6 ? 1u << random_below(random, 8) : random_word(random));
    }
    drt_reply reply = send_to_both(pair, damaged, damaged_length);
    if (reply.kind == DRT_REPLY_MEASURE && damaged[1] == DRT_REQUEST_OPEN) {
        /* The block may have a number that the controller would never close. */
        drt_request reclaim = {.kind = DRT_REQUEST_RECLAIM, .block = reply.block};
        send_to_both(pair, damaged, drt_encode_request(&pair->shape, &reclaim, damaged));
    }
}

static void step(twins *pair) {
    uint64_t *random = &pair->controller.random;
    drt_request request = traffic_next(&pair->controller);
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    size_t length = drt_encode_request(&pair->shape, &request, frame);
    if (random_below(random, 4) == 0) {
        send_damaged(pair, frame, length);
        return;
    }
    drt_reply reply = send_to_both(pair, frame, length), again;
    CHECK(reply.status == DRT_OK || (request.kind != DRT_REQUEST_ROUND && request.kind != DRT_REQUEST_OPEN));
    if (random_below(random, 4) == 0) {
        drt_engine_execute(pair->framed.engine, &request, &again);
        CHECK(same_reply(&reply, &again));
    }
}

static void check_traffic(buffer image, bool history) {
    static const uint32_t noise[] = {LIGHT_NOISE, HEAVY_NOISE, LIGHT_NOISE * 3, PURE_NOISE};
    const drt_image *header = (const drt_image *)image.bytes;
    bool large = header->sides[0].trellis.slots > 14;
    uint64_t random = history;
    twins pair = {.shape = header->shape};
    for (uint32_t run = 0; run < (large ? 4 : 16); run++) {
        drt_settings settings = {.max_blocks = TRAFFIC_BLOCKS + 1, .history = history};
        size_t size;
        do {
            settings = run ? random_settings(&random, history) : settings;
        } while (run && drt_engine_size(image.bytes, image.size, &settings, &size) != DRT_OK);
        CHECK(fixture_start(&pair.framed, image, &settings, 2 * run) == DRT_OK);
        CHECK(fixture_start(&pair.direct, image, &settings, 2 * run + 1) == DRT_OK);
        pair.controller = traffic_start(header, random_word(&random), noise[run % 4], UINT64_C(1) << 3 * run);
        for (uint32_t i = 0; i < (large || !run ? 250 : 500); i++) {
            step(&pair);
        }
        fixture_end(&pair.framed);
        fixture_end(&pair.direct);
    }
    for (uint32_t kind = DRT_REQUEST_OPEN; kind <= DRT_REQUEST_READOUT; kind++) {
        bool needs_css = kind == DRT_REQUEST_PREPARE || kind >= DRT_REQUEST_CNOT;
        CHECK((pair.accepted_kinds >> kind & 1) == (!needs_css || header->side_count == 2));
    }
}

void test_traffic_without_history(buffer image) {
    check_traffic(image, false);
}

void test_traffic_with_history(buffer image) {
    check_traffic(image, true);
}

/* Against a plain array, with the table often full. */
void test_block_table(buffer image) {
    enum { CAPACITY = 32, NUMBERS = 60 };
    fixture made;
    CHECK(fixture_start(&made, image, &(drt_settings){.max_blocks = CAPACITY}, 1) == DRT_OK);
    uint64_t random = 1, ids[NUMBERS] = {0, UINT64_MAX}, sequences[NUMBERS] = {0};
    for (uint32_t i = 2; i < NUMBERS; i++) {
        ids[i] = random_word(&random);
    }
    for (uint32_t i = 0, open = 0; i < 20000; i++) {
        uint32_t index = random_below(&random, NUMBERS);
        drt_request request = {.block = ids[index], .sequence = sequences[index], .option = 1};
        request.kind = !request.sequence          ? DRT_REQUEST_OPEN
                       : random_below(&random, 3) ? DRT_REQUEST_CLOSE
                                                  : DRT_REQUEST_GATE;
        drt_reply reply;
        bool full = request.kind == DRT_REQUEST_OPEN && open == CAPACITY;
        CHECK(drt_engine_execute(made.engine, &request, &reply) ==
              (full ? DRT_ERROR_TOO_MANY_BLOCKS : DRT_OK));
        if (request.kind == DRT_REQUEST_CLOSE) {
            sequences[index] = 0;
            open--;
        } else if (!full) {
            open += sequences[index]++ == 0;
        }
    }
    fixture_end(&made);
}

/* Opens a block, reads it out and reclaims it. */
static drt_reply read_out(drt_engine *engine, uint32_t basis, drt_bits data) {
    drt_request readout = {.kind = DRT_REQUEST_READOUT, .option = basis, .sequence = 1, .bits = data};
    drt_reply reply, unused;
    CHECK(drt_engine_execute(engine, &(drt_request){.kind = DRT_REQUEST_OPEN}, &unused) == DRT_OK);
    CHECK(drt_engine_execute(engine, &readout, &reply) == DRT_OK);
    CHECK(drt_engine_execute(engine, &(drt_request){.kind = DRT_REQUEST_RECLAIM}, &unused) == DRT_OK);
    return reply;
}

/* In these codes a word of all zeros is logical 0, and a word of all ones is logical 1. */
void test_readout_corrects_a_flip(buffer image) {
    for (uint32_t history = 0; history < 2; history++) {
        fixture made;
        CHECK(fixture_start(&made, image, &(drt_settings){.max_blocks = 1, .history = history}, 1) == DRT_OK);
        uint32_t qubits = drt_engine_shape(made.engine).qubits;
        for (uint32_t i = 0; i < 4 * qubits; i++) {
            drt_bits data = bits_low_ones(i % 2 * qubits);
            bits_flip(&data, i / 4);
            drt_reply reply = read_out(made.engine, i & 2 ? DRT_X : DRT_Z, data);
            CHECK(reply.logical == i % 2 && reply.weight[0] == 1 && !reply.guess);
        }
        fixture_end(&made);
    }
}

/* Every kernel that this CPU has, against the portable one. */
void test_kernels_agree(buffer image) {
    const drt_image *header = (const drt_image *)image.bytes;
    uint32_t passes = header->sides[0].trellis.slots > 14 ? 3 : 60;
    for (uint32_t kernel = DRT_KERNEL_AVX2; kernel <= DRT_KERNEL_NEON; kernel++) {
        fixture portable, other;
        drt_settings settings = {.max_blocks = TRAFFIC_BLOCKS, .kernel = kernel};
        drt_status status = fixture_start(&other, image, &settings, 1);
        if (status == DRT_ERROR_CPU_LACKS_KERNEL) {
            continue;
        }
        settings.kernel = DRT_KERNEL_PORTABLE;
        CHECK(status == DRT_OK && fixture_start(&portable, image, &settings, 2) == DRT_OK);
        traffic controller = traffic_start(header, kernel, PURE_NOISE, 1);
        for (uint32_t i = 0, seen = 0; seen < passes; i++) {
            drt_request request = traffic_next(&controller);
            drt_reply expected, reply;
            drt_engine_execute(portable.engine, &request, &expected);
            drt_engine_execute(other.engine, &request, &reply);
            CHECK(i < 10000 && same_reply(&reply, &expected));
            traffic_note(&controller, &request, &reply);
            seen += reply.path == DRT_PATH_TRELLIS;
        }
        fixture_end(&portable);
        fixture_end(&other);
    }
}
