/* A checksum is no defence against a faulty writer, so these images are damaged and then given a good one. */
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "traffic.h"

#define DAMAGE_TRIALS 800

static drt_span random_region_of_extension(const drt_image *image, uint64_t *random) {
    drt_image_extension extension = drt_image_extension_of(image);
    const drt_timed_faults *timed = &extension.timed[random_below(random, image->side_count)];
    const drt_span regions[] = {
        {sizeof *image, sizeof extension},
        {sizeof *image, sizeof extension},
        {extension.tracking.offset, extension.tracking.count * sizeof(drt_image_effect)},
        {timed->starts.offset, timed->starts.count * sizeof(uint32_t)},
        {timed->listings.offset, timed->listings.count * sizeof(drt_listed_fault)},
        {timed->detectors.offset, timed->detectors.count * sizeof(uint16_t)},
    };
    return regions[random_below(random, sizeof regions / sizeof *regions)];
}

/* The header, or one of the arrays that decide where the engine reads and writes. */
static drt_span random_region(const drt_image *image, uint64_t *random) {
    const drt_image_side *side = &image->sides[random_below(random, image->side_count)];
    if (image->version > 1 && random_below(random, 2)) {
        return random_region_of_extension(image, random);
    }
    const drt_span regions[] = {
        {0, sizeof *image},
        {0, sizeof *image},
        {0, sizeof *image},
        {0, image->bytes},
        {side->trellis.steps.offset, side->trellis.steps.count * sizeof(drt_step)},
        {side->faults.offset, side->faults.count * sizeof(drt_image_fault)},
        {side->table.buckets.offset, side->table.buckets.count * sizeof(uint32_t)},
        {side->table.entries.offset, side->table.entries.count},
    };
    return regions[random_below(random, sizeof regions / sizeof *regions)];
}

static void damage(buffer copy, const drt_image *original, uint64_t *random) {
    static const uint32_t edges[] = {0, 1, 2, 7, 8, 24, 31, 32, 33, 63, 64, 65, 255, 256, 257, UINT32_MAX};
    drt_span region = random_region(original, random);
    size_t at = (size_t)region.offset + random_below(random, (uint32_t)region.count);
    uint32_t *word = (uint32_t *)copy.bytes + at / 4;
    switch (random_below(random, 4)) {
    case 0:
        copy.bytes[at] ^= (uint8_t)(1u << random_below(random, 8));
        break;
    case 1:
        copy.bytes[at] = (uint8_t)random_below(random, 12);
        break;
    case 2:
        *word += random_below(random, 17) - 8;
        break;
    default:
        *word = edges[random_below(random, sizeof edges / sizeof *edges)];
    }
}

void test_damaged_images(buffer image) {
    uint64_t random = image.size;
    uint32_t refused = 0, ran = 0;
    for (uint32_t trial = 0; trial < DAMAGE_TRIALS; trial++) {
        buffer copy = copy_of(image.bytes, image.size);
        for (uint32_t count = 1 + random_below(&random, 3); count; count--) {
            damage(copy, (const drt_image *)image.bytes, &random);
        }
        mend_image(copy);
        drt_settings settings = random_settings(&random, trial % 2);
        if (((const drt_image *)image.bytes)->version > 1) {
            /* That image has no halves, and its t is 0, so it would refuse most settings. */
            settings.order = DRT_ORDER_JOINT;
            settings.radius = 0;
        }
        fixture made;
        drt_status status = fixture_start(&made, copy, &settings, trial);
        refused += status == DRT_ERROR_IMAGE_DAMAGED;
        if (status == DRT_OK) {
            traffic controller = traffic_start(copy.bytes, trial, trial % 5 ? 10 : PURE_NOISE, 1);
            traffic_run(&controller, made.engine, 80);
            ran++;
        }
        fixture_end(&made);
        free(copy.bytes);
    }
    CHECK(refused > DAMAGE_TRIALS / 10 && ran > DAMAGE_TRIALS / 10);
}

/* H swaps the sides' histories, which name faults by their index. */
void test_unlike_sides_are_refused(buffer image) {
    drt_image *header = (drt_image *)image.bytes;
    drt_span *faults = &header->sides[1].faults;
    CHECK(header->has_h_and_s);
    header->version = 1; /* The extension names faults too, and is left out. */
    faults->count--;
    mend_image(image);
    CHECK(drt_image_check(image.bytes, image.size) == DRT_ERROR_IMAGE_DAMAGED);
    header->sides[0].faults.count--;
    mend_image(image);
    CHECK(drt_image_check(image.bytes, image.size) == DRT_OK);
    faults->offset += sizeof(drt_image_fault);
    mend_image(image);
    CHECK(drt_image_check(image.bytes, image.size) == DRT_ERROR_IMAGE_DAMAGED);
}
