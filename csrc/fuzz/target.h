/* What the fuzz targets and the writer of their seeds share. */
#ifndef DRT_FUZZ_TARGET_H
#define DRT_FUZZ_TARGET_H

#include <stdio.h>
#include <stdlib.h>

#include "fixture.h"
#include "traffic.h"

#define IMAGE_FOLDER "build/images"

#define FUZZ_IMAGES 5

#define REQUIRE(condition)                                                                                   \
    ((condition) ? (void)0                                                                                   \
                 : (fprintf(stderr, "%s:%d: %s is false\n", __FILE__, __LINE__, #condition), abort()))

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The first is the image of the recordings. */
static inline buffer fuzz_image(uint32_t index) {
    static const char *const names[FUZZ_IMAGES] = {"color-5.drt", "dependent.drt", "hamming.drt",
                                                   "five-qubit.drt", "tracked.drt"};
    static buffer images[FUZZ_IMAGES];
    if (!images[index].bytes) {
        images[index] = read_file(IMAGE_FOLDER, names[index]);
    }
    return images[index];
}

/* The first byte of an input to the frame target chooses its engine. Three in four keep a history. */
static inline buffer image_chosen_by(uint8_t choice) {
    return fuzz_image(choice % FUZZ_IMAGES);
}

static inline fixture engine_chosen_by(uint8_t choice, uint64_t garbage) {
    fixture made;
    uint64_t random = choice;
    drt_settings settings;
    do {
        settings = random_settings(&random, choice < 192);
    } while (fixture_start(&made, image_chosen_by(choice), &settings, garbage) != DRT_OK);
    return made;
}

#endif
