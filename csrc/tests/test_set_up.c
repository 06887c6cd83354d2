#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "traffic.h"

static const drt_settings plain = {.max_blocks = TRAFFIC_BLOCKS};

/* Both functions must give the status, and a refusal must leave their outputs alone. */
static bool refused(const void *image, size_t image_bytes, drt_settings settings, drt_status status) {
    size_t size = 0;
    uint8_t storage[1] = {0};
    drt_engine *engine = NULL;
    return drt_engine_size(image, image_bytes, &settings, &size) == status &&
           drt_engine_init(image, image_bytes, &settings, storage, 1, &engine) == status && !size &&
           !engine && !storage[0];
}

static bool all_equal(const uint8_t *bytes, size_t count, uint8_t value) {
    while (count && bytes[count - 1] == value) {
        count--;
    }
    return count == 0;
}

void test_storage_of_any_alignment(buffer image) {
    enum { MARGIN = 128, MARK = 0xA5 };
    buffer original = copy_of(image.bytes, image.size);
    for (size_t offset = 0; offset <= 64; offset++) {
        drt_settings settings = {.max_blocks = TRAFFIC_BLOCKS, .history = offset % 2, .history_limit = 50};
        size_t size;
        drt_engine *engine;
        CHECK(drt_engine_size(image.bytes, image.size, &settings, &size) == DRT_OK);
        uint8_t *allocation = malloc(offset + size + MARGIN), *storage = allocation + offset;
        CHECK(allocation);
        memset(allocation, MARK, offset + size + MARGIN);
        CHECK(drt_engine_init(image.bytes, image.size, &settings, NULL, size, &engine) ==
              DRT_ERROR_STORAGE_TOO_SMALL);
        CHECK(drt_engine_init(image.bytes, image.size, &settings, storage, size - 1, &engine) ==
              DRT_ERROR_STORAGE_TOO_SMALL);
        CHECK(all_equal(storage, size, MARK));
        CHECK(drt_engine_init(image.bytes, image.size, &settings, storage, size, &engine) == DRT_OK);
        traffic controller = traffic_start(image.bytes, offset, HEAVY_NOISE, 1);
        traffic_run(&controller, engine, 100);
        CHECK(all_equal(allocation, offset, MARK) && all_equal(storage + size, MARGIN, MARK));
        free(allocation);
    }
    CHECK(!memcmp(image.bytes, original.bytes, image.size));
    free(original.bytes);
}

void test_bad_images(buffer image) {
    CHECK(refused(NULL, 0, plain, DRT_ERROR_NOT_AN_IMAGE));
    CHECK(refused(image.bytes + 4, image.size - 4, plain, DRT_ERROR_MISALIGNED));
    for (size_t size = 0; size < image.size; size += size < 700 ? 1 : 997) {
        buffer cut = copy_of(image.bytes, size);
        CHECK(refused(cut.bytes, size, plain, size < 32 ? DRT_ERROR_NOT_AN_IMAGE : DRT_ERROR_IMAGE_DAMAGED));
        free(cut.bytes);
    }
    for (size_t at = 0; at < image.size; at += at < 100 ? 1 : 101) {
        drt_status status = at < 8    ? DRT_ERROR_NOT_AN_IMAGE
                            : at < 12 ? DRT_ERROR_IMAGE_VERSION
                                      : DRT_ERROR_IMAGE_DAMAGED;
        image.bytes[at] ^= (uint8_t)(1u << at % 8);
        CHECK(refused(image.bytes, image.size, plain, status));
        image.bytes[at] ^= (uint8_t)(1u << at % 8);
    }
}

void test_bad_settings(buffer image) {
    static const drt_settings bad[] = {
        {.max_blocks = 0},
        {.max_blocks = (1 << 24) + 1},
        {.max_blocks = 1, .time = DRT_TIME_SHOR + 1},
        {.max_blocks = 1, .order = DRT_ORDER_ZX + 1},
        {.max_blocks = 1, .space = DRT_SPACE_MIM + 1},
        {.max_blocks = 1, .kernel = DRT_KERNEL_NEON + 1},
        {.max_blocks = 1, .radius = 3},
        {.max_blocks = 1, .history = true, .as_published = true},
        {.max_blocks = 1, .gate_noise_ppb = 500000001},
        {.max_blocks = 1, .prepare_noise_ppb = 500000001},
        {.max_blocks = 1, .measure_noise_ppb = 500000001},
        {.max_blocks = 1, .idle_noise_ppb = UINT32_MAX},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        CHECK(refused(image.bytes, image.size, bad[i], DRT_ERROR_BAD_SETTINGS));
    }
#ifdef __aarch64__
    drt_settings foreign = {.max_blocks = 1, .kernel = DRT_KERNEL_AVX2};
#else
    drt_settings foreign = {.max_blocks = 1, .kernel = DRT_KERNEL_NEON};
#endif
    CHECK(refused(image.bytes, image.size, foreign, DRT_ERROR_CPU_LACKS_KERNEL));
}

void test_image_lacks_halves(buffer image) {
    drt_settings settings = {.max_blocks = 1, .order = DRT_ORDER_ZX};
    CHECK(refused(image.bytes, image.size, settings, DRT_ERROR_IMAGE_LACKS_HALVES));
}

void test_image_lacks_space(buffer image) {
    for (uint32_t space = DRT_SPACE_TABLE; space <= DRT_SPACE_MIM; space++) {
        drt_settings settings = {.max_blocks = 1, .space = space};
        CHECK(refused(image.bytes, image.size, settings, DRT_ERROR_IMAGE_LACKS_SPACE));
    }
    ((drt_image *)image.bytes)->sides[1].trellis.slots = 0;
    mend_image(image);
    CHECK(refused(image.bytes, image.size, plain, DRT_ERROR_IMAGE_LACKS_SPACE));
}

void test_image_lacks_history(buffer image) {
    drt_image *header = (drt_image *)image.bytes;
    header->version = 1; /* The extension names faults. */
    header->sides[0].faults.count = header->sides[1].faults.count = 0;
    mend_image(image);
    size_t size;
    CHECK(drt_engine_size(image.bytes, image.size, &plain, &size) == DRT_OK);
    drt_settings settings = {.max_blocks = 1, .history = true};
    CHECK(refused(image.bytes, image.size, settings, DRT_ERROR_IMAGE_LACKS_HISTORY));
}

void test_status_messages(buffer image) {
    (void)image;
    const char *unknown = drt_status_message((drt_status)63);
    for (int status = DRT_OK; status <= DRT_ERROR_CPU_LACKS_KERNEL; status++) {
        const char *message = drt_status_message((drt_status)status);
        CHECK(message[strlen(message) - 1] == '.');
        if (status <= DRT_ERROR_RECORDING_FAILED || status >= DRT_ERROR_NOT_AN_IMAGE) {
            CHECK(strcmp(message, unknown));
            /* The rest of an error reply takes at most 33 bytes. */
            CHECK(strlen(message) + 33 <= DRT_MAX_REPLY_BYTES);
        }
    }
}
