/* Usage: write_seeds FOLDER. Writes valid inputs into one folder for each target. */
#include <string.h>

#include "base/checksum.h"
#include "recording.h"
#include "stream_target.h"
#include "transport/udp_datagram.h"

#define REQUESTS 60

static uint8_t seed[1 << 16];

static void save(const char *folder, const char *target, uint32_t number, const uint8_t *bytes, size_t size) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s/seed-%u", folder, target, (unsigned)number);
    FILE *file = fopen(path, "wb");
    REQUIRE(file && fwrite(bytes, size, 1, file) == 1 && fclose(file) == 0);
}

/* The record is valid until the next call. */
static drt_record next_exchange(traffic *controller, drt_engine *engine) {
    static uint8_t frame[DRT_MAX_REQUEST_BYTES], answer[DRT_MAX_REPLY_BYTES];
    drt_request request = traffic_next(controller);
    drt_record record = {frame, drt_encode_request(&controller->image->shape, &request, frame), answer, 0};
    record.reply_bytes = drt_engine_handle(engine, frame, record.request_bytes, answer, sizeof answer);
    drt_reply reply;
    REQUIRE(drt_decode_reply(answer, record.reply_bytes, &reply) == DRT_OK);
    traffic_note(controller, &request, &reply);
    return record;
}

/* Now and then a reply follows its request, for the sake of the client's decoders. */
static size_t frames_seed(uint8_t choice) {
    fixture made = engine_chosen_by(choice, 0);
    traffic controller =
        traffic_start(image_chosen_by(choice).bytes, choice, 1 + choice / 4u % HEAVY_NOISE, 1);
    size_t size = 0;
    seed[size++] = choice;
    for (int i = 0; i < REQUESTS; i++) {
        drt_record record = next_exchange(&controller, made.engine);
        seed[size++] = (uint8_t)record.request_bytes;
        memcpy(seed + size, record.request, record.request_bytes);
        size += record.request_bytes;
        if (i % 16 == 15) {
            seed[size++] = (uint8_t)record.reply_bytes;
            memcpy(seed + size, record.reply, record.reply_bytes);
            size += record.reply_bytes;
        }
    }
    fixture_end(&made);
    return size;
}

/* What follows a header of version 2: the start, and the state of each open block. Returns the new size. */
static size_t add_states(const drt_engine *engine, uint64_t identity, size_t start_at) {
    size_t size = start_at + DRT_SEGMENT_START_BYTES;
    for (uint64_t id = 1; id <= TRAFFIC_BLOCKS; id++) {
        uint32_t slot = drt_block_table_find(&engine->blocks, id)->slot;
        if (slot != DRT_NO_SLOT) {
            drt_saved_state state =
                drt_engine_save_state(engine, slot, seed + size + DRT_STATE_LENGTHS_BYTES);
            size += drt_state_seal(&state, identity, size, seed + size);
        }
    }
    uint64_t start[5] = {engine->blocks.count, size};
    start[4] = drt_checksum(start, sizeof(drt_segment_start), identity);
    memcpy(seed + start_at, start, sizeof start);
    return size;
}

/* A block after some traffic, with its exact part for most choices. */
static size_t state_seed(uint8_t choice) {
    fixture made = engine_chosen_by(choice, 0);
    traffic controller = traffic_start(image_chosen_by(choice).bytes, choice, HEAVY_NOISE, 1);
    traffic_run(&controller, made.engine, REQUESTS);
    while (drt_block_table_find(&made.engine->blocks, 1)->slot == DRT_NO_SLOT) {
        traffic_run(&controller, made.engine, 1);
    }
    uint32_t slot = drt_block_table_find(&made.engine->blocks, 1)->slot;
    drt_saved_state state = drt_engine_save_state(made.engine, slot, seed + 3);
    memcpy(seed, (uint8_t[]){choice, (uint8_t)state.stable_bytes, (uint8_t)(state.stable_bytes >> 8)}, 3);
    fixture_end(&made);
    return 3 + state.stable_bytes + (choice % 5 ? state.exact_bytes : 0);
}

/* With an empty map, which the loader does not look into, and a tail of zeros. Odd ones have states. */
static size_t recording_seed(uint32_t number) {
    uint64_t header[4] = {DRT_RECORDING_MAGIC, 1 + number % 2, number};
    header[3] = drt_checksum(header, 24, 0);
    memset(seed, 0, sizeof seed);
    memcpy(seed, header, sizeof header);
    size_t size = sizeof header;
    fixture made;
    REQUIRE(fixture_start(&made, fuzz_image(0), &(drt_settings){.max_blocks = TRAFFIC_BLOCKS}, 0) == DRT_OK);
    traffic controller = traffic_start(fuzz_image(0).bytes, number, LIGHT_NOISE, 1);
    if (number % 2) {
        traffic_run(&controller, made.engine, REQUESTS);
        size = add_states(made.engine, number, size);
    }
    for (uint32_t i = 0; i < 4 * number; i++) {
        drt_record record = next_exchange(&controller, made.engine);
        size += drt_record_write(&record, number, size, seed + size);
    }
    fixture_end(&made);
    drt_recording recording;
    REQUIRE(drt_recording_open(seed, size, &recording) == DRT_RECORDING_OK);
    return size + number % 3 * 300;
}

/* A stream after some requests, or for 0 none, and then the requests that come next. */
static size_t stream_seed(uint8_t choice, uint32_t earlier_requests) {
    fixture made = stream_engine_chosen_by(choice, 0);
    stream_controller controller = {.test = experiment_chosen_by(choice),
                                    .random = choice,
                                    .id = 1,
                                    .turn = choice % 2,
                                    .sends_evidence = choice % 4 == 0};
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    for (uint32_t i = 0; i < earlier_requests; i++) {
        drt_engine_handle(made.engine, frame, stream_next_frame(&controller, frame), NULL, 0);
    }
    size_t saved_bytes = earlier_requests ? drt_engine_save_state(made.engine, 0, seed + 3).stable_bytes : 0;
    memcpy(seed, (uint8_t[]){choice, (uint8_t)saved_bytes, (uint8_t)(saved_bytes >> 8)}, 3);
    size_t size = 3 + saved_bytes;
    for (uint32_t turn = controller.turn; controller.turn == turn;) {
        size_t length = stream_next_frame(&controller, seed + size + 1);
        drt_engine_handle(made.engine, seed + size + 1, length, NULL, 0);
        seed[size] = (uint8_t)length;
        size += 1 + length;
    }
    /* The last reply too, which the target takes for a recorded one. */
    drt_writer last = {seed + size + 1, DRT_MAX_REPLY_BYTES, 0};
    const drt_stream *stream = drt_block_table_at(&made.engine->blocks, 0);
    drt_engine_write_reply(made.engine, &stream->conversation.last_reply, &last);
    seed[size] = (uint8_t)last.length;
    fixture_end(&made);
    return size + 1 + last.length;
}

/* A hello that is plain, one with a header, and one as a call; and for the client, a reply in two parts. */
static size_t datagrams_seed(void) {
    static const uint8_t hello[] = {0x93, 0, 0, 0}, plain[] = {0, 4, 0x93, 0, 0, 0, 2, 4, 0x93, 0, 0, 0};
    static const drt_udp_header headers[] = {
        {.kind = DRT_UDP_REQUEST, .length = 4, .number = 1, .client = 1},
        {.kind = DRT_UDP_PART, .length = 4, .number = 1, .client = 1, .total = 8},
        {.kind = DRT_UDP_PART, .length = 4, .number = 1, .client = 1, .total = 8, .offset = 4},
    };
    size_t size = sizeof plain;
    memcpy(seed, plain, size);
    for (size_t i = 0; i < sizeof headers / sizeof *headers; i++) {
        seed[size] = headers[i].kind == DRT_UDP_PART ? 4 : 0;
        seed[size + 1] = (uint8_t)drt_udp_write(&headers[i], hello, seed + size + 2);
        size += 2u + seed[size + 1];
    }
    return size;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    for (uint32_t choice = 0; choice < 256; choice += 3) {
        save(argv[1], "frames", choice, seed, frames_seed((uint8_t)choice));
        save(argv[1], "states", choice, seed, state_seed((uint8_t)choice));
    }
    for (uint32_t index = 0; index < FUZZ_IMAGES; index++) {
        save(argv[1], "image", index, fuzz_image(index).bytes, fuzz_image(index).size);
    }
    for (uint32_t number = 0; number < 12; number++) {
        save(argv[1], "recording", number, seed, recording_seed(number));
    }
    for (uint32_t number = 0; number < 3 * STREAM_CHOICES; number++) {
        uint32_t earlier_requests = number / STREAM_CHOICES * 7;
        save(argv[1], "streams", number, seed,
             stream_seed((uint8_t)(number % STREAM_CHOICES), earlier_requests));
    }
    /* A peer, a tag, the empty part and a hello; then a peer and an open. */
    static const uint8_t messages[] = {1, 1, 'p', 1, 1,   't', 1, 0,    0, 4, 0x93, 0,
                                       0, 0, 1,   1, 'p', 0,   5, 0x94, 1, 7, 0,    0};
    save(argv[1], "envelopes", 0, messages, sizeof messages);
    save(argv[1], "datagrams", 0, seed, datagrams_seed());
    return 0;
}
