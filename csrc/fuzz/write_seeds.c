/* Usage: write_seeds FOLDER. Writes valid inputs into its folders frames, image and recording. */
#include <string.h>

#include "base/checksum.h"
#include "recording.h"
#include "target.h"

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

/* With an empty map, which the loader does not look into, and a tail of zeros. */
static size_t recording_seed(uint32_t number) {
    uint64_t header[4] = {DRT_RECORDING_MAGIC, DRT_RECORDING_VERSION, number};
    header[3] = drt_checksum(header, 24, 0);
    memset(seed, 0, sizeof seed);
    memcpy(seed, header, sizeof header);
    size_t size = sizeof header;
    fixture made;
    REQUIRE(fixture_start(&made, fuzz_image(0), &(drt_settings){.max_blocks = TRAFFIC_BLOCKS}, 0) == DRT_OK);
    traffic controller = traffic_start(fuzz_image(0).bytes, number, LIGHT_NOISE, 1);
    for (uint32_t i = 0; i < 4 * number; i++) {
        drt_record record = next_exchange(&controller, made.engine);
        size += drt_record_write(&record, number, size, seed + size);
    }
    fixture_end(&made);
    drt_recording recording;
    REQUIRE(drt_recording_open(seed, size, &recording) == DRT_RECORDING_OK);
    return size + number % 3 * 300;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    for (uint32_t choice = 0; choice < 256; choice += 3) {
        save(argv[1], "frames", choice, seed, frames_seed((uint8_t)choice));
    }
    for (uint32_t index = 0; index < FUZZ_IMAGES; index++) {
        save(argv[1], "image", index, fuzz_image(index).bytes, fuzz_image(index).size);
    }
    for (uint32_t number = 0; number < 12; number++) {
        save(argv[1], "recording", number, seed, recording_seed(number));
    }
    return 0;
}
