#include "fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/checksum.h"
#include "base/image.h"
#include "traffic.h"

#define MAX_STORAGE_BYTES (64u << 20)

jmp_buf *after_broken_invariant;

void drt_invariant_broken(const char *file, int line, const char *condition) {
    if (after_broken_invariant) {
        longjmp(*after_broken_invariant, 1);
    }
    fprintf(stderr, "%s:%d: the invariant %s is broken\n", file, line, condition);
    abort();
}

uint64_t random_word(uint64_t *state) {
    uint64_t word = *state += UINT64_C(0x9E3779B97F4A7C15);
    word = (word ^ word >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    word = (word ^ word >> 27) * UINT64_C(0x94D049BB133111EB);
    return word ^ word >> 31;
}

uint32_t random_below(uint64_t *state, uint32_t limit) {
    return (uint32_t)((random_word(state) >> 32) * limit >> 32);
}

drt_bits random_bits(uint64_t *state, uint32_t count) {
    drt_bits bits;
    for (int i = 0; i < DRT_WORDS; i++) {
        bits.word[i] = random_word(state);
    }
    return bits_and(bits, bits_low_ones(count));
}

static void *allocate(size_t size) {
    void *allocation = malloc(size ? size : 1);
    if (!allocation) {
        perror("malloc");
        exit(2);
    }
    return allocation;
}

buffer read_file(const char *folder, const char *name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "rb");
    long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    buffer contents = {size > 0 ? allocate((size_t)size) : NULL, (size_t)size};
    if (!contents.bytes || fseek(file, 0, SEEK_SET) || fread(contents.bytes, contents.size, 1, file) != 1) {
        perror(path);
        exit(2);
    }
    fclose(file);
    return contents;
}

buffer copy_of(const void *bytes, size_t size) {
    return (buffer){memcpy(allocate(size), bytes, size), size};
}

void mend_image(buffer image) {
    if (image.size >= sizeof(drt_image)) {
        drt_image *header = (drt_image *)image.bytes;
        header->bytes = image.size;
        header->checksum =
            drt_checksum(image.bytes + DRT_IMAGE_CHECKED_FROM, image.size - DRT_IMAGE_CHECKED_FROM, 0);
    }
}

drt_status fixture_start(fixture *made, buffer image, const drt_settings *settings, uint64_t seed) {
    *made = (fixture){0};
    size_t size, offset = random_below(&seed, 64);
    drt_status status = drt_engine_size(image.bytes, image.size, settings, &size);
    if (status != DRT_OK || size > MAX_STORAGE_BYTES) {
        return status == DRT_OK ? DRT_ERROR_STORAGE_TOO_SMALL : status;
    }
    uint8_t *storage = made->allocation = allocate(offset + size);
    for (size_t at = 0; at < offset + size; at += 509) {
        size_t left = offset + size - at;
        memset(storage + at, (uint8_t)random_word(&seed), left < 509 ? left : 509);
    }
    return drt_engine_init(image.bytes, image.size, settings, storage + offset, size, &made->engine);
}

void fixture_end(fixture *made) {
    free(made->allocation);
    *made = (fixture){0};
}

drt_settings random_settings(uint64_t *state, bool history) {
    static const uint32_t rates[] = {0, 1, 100000, 1000000, 20000000, 500000000};
    static const uint32_t history_limits[] = {1, 30, 150, 3000};
    drt_settings settings = {.max_blocks = TRAFFIC_BLOCKS + 1, .history = history};
    settings.time = random_below(state, 4);
    settings.rounds = settings.time == DRT_TIME_FIXED ? 1 + random_below(state, 4) : 0;
    settings.answer_first = history && random_below(state, 2);
    settings.order = random_below(state, 2) ? DRT_ORDER_JOINT : 1 + random_below(state, 2);
    settings.space = random_below(state, 2) ? DRT_SPACE_EXACT : 1 + random_below(state, 2);
    settings.as_published = !history && random_below(state, 2);
    settings.radius = random_below(state, 4) == 0;
    settings.mim_limit = 1 + random_below(state, 300);
    settings.history_limit = history_limits[random_below(state, 4)];
    if (random_below(state, 2)) {
        settings.gate_noise_ppb = rates[random_below(state, 6)];
        settings.prepare_noise_ppb = rates[random_below(state, 6)];
        settings.measure_noise_ppb = rates[random_below(state, 6)];
        settings.idle_noise_ppb = rates[random_below(state, 6)];
    }
    settings.lightest_recovery = random_below(state, 4) == 0;
    return settings;
}

bool same_reply(const drt_reply *a, const drt_reply *b) {
    return a->kind == b->kind && a->status == b->status && a->block == b->block &&
           a->sequence == b->sequence && a->expected_sequence == b->expected_sequence &&
           a->checks == b->checks &&
           !memcmp(a->accepted_round, b->accepted_round, sizeof a->accepted_round) &&
           !memcmp(a->weight, b->weight, sizeof a->weight) && a->path == b->path && a->guess == b->guess &&
           a->confidence == b->confidence && a->logical == b->logical && bits_equal(a->x, b->x) &&
           bits_equal(a->z, b->z) && a->error_ppb == b->error_ppb;
}
