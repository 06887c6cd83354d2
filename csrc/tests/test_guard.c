/* The guard alone, with no weighted search beside it. */
#include <stdlib.h>

#include "check.h"
#include "engine.h"
#include "guard/counting_search.h"
#include "guard/guard.h"

#define TRIALS 200
#define AMPLE_STEPS 10000000

typedef struct {
    fixture made; /* An engine without history, for its space decoder. */
    void *storage;
    drt_guard guard;
    uint32_t fault_count;
    uint32_t t;
} lone_guard;

/* Faults in neighbouring layers, so that they often meet. */
typedef struct {
    uint64_t lit[DRT_PADDED_LAYERS * DRT_WORDS];
    uint32_t logical_class;
} planted;

static void start_guard(lone_guard *lone, buffer image) {
    const drt_image *header = (const drt_image *)image.bytes;
    CHECK(fixture_start(&lone->made, image, &(drt_settings){.max_blocks = 1}, 0) == DRT_OK);
    lone->guard.space = &lone->made.engine->context.sides[0].space;
    lone->fault_count = (uint32_t)header->sides[0].faults.count;
    lone->t = header->t;
    drt_arena arena = {NULL, 0};
    drt_fault_index_init(&lone->guard.index, header, &header->sides[0], &arena);
    lone->storage = aligned_alloc(DRT_ARENA_ALIGNMENT, (size_t)arena.used);
    CHECK(lone->storage);
    arena = (drt_arena){lone->storage, 0};
    drt_fault_index_init(&lone->guard.index, header, &header->sides[0], &arena);
    for (uint16_t fault = 0; fault < lone->fault_count; fault++) {
        drt_fault_index_add(&lone->guard.index, fault);
    }
}

static void end_guard(lone_guard *lone) {
    free(lone->storage);
    fixture_end(&lone->made);
}

static planted plant(const lone_guard *lone, uint32_t count, uint64_t *random) {
    planted faults = {{0}, 0};
    uint32_t words = lone->guard.index.words;
    for (uint32_t i = 0; i < count; i++) {
        const drt_image_fault *fault = &lone->guard.index.faults[random_below(random, lone->fault_count)];
        uint32_t layer = 1 + random_below(random, 2);
        for (uint32_t word = 0; word < words; word++) {
            faults.lit[layer * words + word] ^= fault->now.word[word];
            faults.lit[(layer + 1) * words + word] ^= fault->next.word[word];
        }
        faults.logical_class ^= fault->logical_class;
    }
    return faults;
}

void test_counting_finds_planted_faults(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    uint64_t random = 1;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        planted faults = plant(&lone, trial % (lone.t + 1), &random);
        uint32_t steps = AMPLE_STEPS;
        drt_count count = drt_count_faults(&lone.guard.index, faults.lit, lone.t, false, &steps);
        CHECK(count.outcome == DRT_COUNT_FOUND && count.logical_class == faults.logical_class);
    }
    end_guard(&lone);
}

/* No fault lights detectors that are two layers apart, so each of these needs its own. */
void test_counting_refuses_too_many_faults(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    const drt_fault_index *index = &lone.guard.index;
    const drt_image_fault *fault = index->faults;
    while (bits_any(fault->next)) {
        fault++;
    }
    uint64_t lit[DRT_PADDED_LAYERS] = {0};
    CHECK(index->words == 1);
    lit[2] = lit[5] = lit[8] = fault->now.word[0];
    uint32_t steps = AMPLE_STEPS;
    CHECK(drt_count_faults(index, lit, 2, false, &steps).outcome == DRT_COUNT_TOO_MANY);
    CHECK(drt_count_faults(index, lit, 3, false, &steps).outcome == DRT_COUNT_FOUND);
    steps = 2;
    CHECK(drt_count_faults(index, lit, 3, false, &steps).outcome == DRT_COUNT_UNDECIDED && steps == 0);
    end_guard(&lone);
}

/* Half of the trials have no steps, and leave the verdict to the space decoder. */
void test_guard_overrules_a_heavy_explanation(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    const drt_guard *guard = &lone.guard;
    drt_episode *episode = calloc(1, drt_episode_bytes(guard));
    CHECK(episode && guard->index.words == 1);
    uint64_t random = 1;
    uint32_t judged = 0;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        planted faults = plant(&lone, lone.t, &random);
        for (uint32_t layer = 1; layer <= DRT_NEWEST_LAYER && !drt_guard_episode_is_over(guard, episode);
             layer++) {
            drt_guard_add_layer(guard, episode, (drt_bits){{faults.lit[layer]}});
        }
        if (episode->under_way) {
            CHECK(drt_guard_episode_is_over(guard, episode));
            uint32_t steps = trial % 2 ? AMPLE_STEPS : 0, claimed_class = random_below(&random, 2);
            drt_guard_note_faults(episode, claimed_class, (int32_t)lone.t + 1);
            drt_verdict verdict = drt_guard_end_episode(guard, episode, &steps);
            CHECK((claimed_class ^ verdict.correction) == faults.logical_class);
            CHECK(verdict.fell_back == (trial % 2 == 0));
            judged++;
        }
    }
    CHECK(judged > TRIALS / 2);
    free(episode);
    end_guard(&lone);
}
