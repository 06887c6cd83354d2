/* Images, given a good checksum, and then requests to whatever loads. The bytes where the checksum was choose
 * the settings and the requests.
 *
 * An image must be refused or serve safely. Trellises of over 2^12 states are checked but not run. */
#include "base/bits.h"
#include "target.h"

/* A pass takes steps * 2^slots operations. A wider trellis is valid, but would only slow the search. */
#define MAX_SLOTS 12

static void run(buffer image, uint64_t random) {
    drt_settings settings = random_settings(&random, random % 4);
    fixture made;
    if (fixture_start(&made, image, &settings, random) == DRT_OK) {
        uint8_t reply[DRT_MAX_REPLY_BYTES];
        drt_engine_handle(made.engine, (const uint8_t[]){0x93, DRT_REQUEST_HELLO, 0, 0}, 4, reply,
                          sizeof reply);
        traffic controller = traffic_start(image.bytes, random, random % 8 ? 10 : PURE_NOISE, 1);
        traffic_run(&controller, made.engine, 60);
    }
    fixture_end(&made);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    buffer image = copy_of(data, size);
    const drt_image *header = (const drt_image *)image.bytes;
    uint64_t choice = size >= sizeof *header ? header->checksum : 0;
    mend_image(image);
    if (drt_image_check(image.bytes, size) == DRT_OK &&
        drt_max(header->sides[0].trellis.slots, header->sides[1].trellis.slots) <= MAX_SLOTS) {
        run(image, choice);
    }
    free(image.bytes);
    return 0;
}
