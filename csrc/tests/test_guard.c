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
    const drt_side_context *sides = lone->made.engine->context.sides;
    const drt_space_decoder *spaces[2] = {&sides[0].space, &sides[1].space};
    lone->fault_count = (uint32_t)header->sides[0].faults.count;
    lone->t = header->t;
    drt_arena arena = drt_arena_for_sizes();
    drt_guard_init(&lone->guard, header, spaces, AMPLE_STEPS, &arena);
    lone->storage = malloc((size_t)arena.used);
    CHECK(lone->storage);
    arena = drt_arena_in(lone->storage);
    drt_guard_init(&lone->guard, header, spaces, AMPLE_STEPS, &arena);
    for (uint32_t side = 0; side < header->side_count; side++) {
        for (uint16_t fault = 0; fault < header->sides[side].faults.count; fault++) {
            drt_fault_index_add(&lone->guard.sides[side].index, fault);
        }
    }
}

static void end_guard(lone_guard *lone) {
    free(lone->storage);
    fixture_end(&lone->made);
}

static void plant_one(const lone_guard *lone, uint32_t number, uint32_t layer, planted *faults) {
    const drt_fault_index *index = &lone->guard.sides[0].index;
    const drt_image_fault *fault = &index->faults[number];
    for (uint32_t word = 0; word < index->words; word++) {
        faults->lit[layer * index->words + word] ^= fault->now.word[word];
        faults->lit[(layer + 1) * index->words + word] ^= fault->next.word[word];
    }
    faults->logical_class ^= fault->logical_class;
}

static planted plant(const lone_guard *lone, uint32_t count, uint64_t *random) {
    planted faults = {{0}, 0};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t number = random_below(random, lone->fault_count);
        plant_one(lone, number, 1 + random_below(random, 2), &faults);
    }
    return faults;
}

static drt_count count_faults(const lone_guard *lone, const uint64_t *lit, uint32_t most, uint32_t *steps) {
    return drt_count_faults(&lone->guard.sides[0].index, (drt_count_query){.lit = lit, .most_faults = most},
                            steps);
}

void test_counting_finds_planted_faults(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    uint64_t random = 1;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        planted faults = plant(&lone, trial % (lone.t + 1), &random);
        uint32_t steps = AMPLE_STEPS;
        drt_count count = count_faults(&lone, faults.lit, lone.t, &steps);
        CHECK(count.outcome == DRT_COUNT_FOUND && count.logical_class == faults.logical_class);
    }
    end_guard(&lone);
}

/* No fault lights detectors that are two layers apart, so each of these needs its own. */
void test_counting_refuses_too_many_faults(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    const drt_fault_index *index = &lone.guard.sides[0].index;
    const drt_image_fault *fault = index->faults;
    while (bits_any(fault->next)) {
        fault++;
    }
    uint64_t lit[DRT_PADDED_LAYERS] = {0};
    CHECK(index->words == 1);
    lit[2] = lit[5] = lit[8] = fault->now.word[0];
    uint32_t steps = AMPLE_STEPS;
    CHECK(count_faults(&lone, lit, 2, &steps).outcome == DRT_COUNT_TOO_MANY);
    CHECK(count_faults(&lone, lit, 3, &steps).outcome == DRT_COUNT_FOUND);
    steps = 2;
    CHECK(count_faults(&lone, lit, 3, &steps).outcome == DRT_COUNT_UNDECIDED && steps == 0);
    end_guard(&lone);
}

/* Plays the layers to the episode's end, and judges a heavy claim of the wrong class. */
static drt_verdict judge_wrong_claim(const lone_guard *lone, drt_episode *episode, const planted *faults) {
    const drt_guard *guard = &lone->guard;
    CHECK(guard->sides[0].index.words == 1);
    for (uint32_t layer = 1; layer <= DRT_NEWEST_LAYER && (layer <= 3 || !drt_episode_is_over(episode));
         layer++) {
        drt_episode_add_layer(guard, episode, 0, (drt_bits){{faults->lit[layer]}});
    }
    drt_verdict verdict =
        drt_guard_judge(guard, episode, 0, (drt_claim){!faults->logical_class, DRT_MANY_FAULTS});
    drt_episode_end(guard, episode, 0);
    return verdict;
}

/* Half of the trials have one step, and leave the verdict to the space decoder. */
void test_guard_overrules_a_heavy_explanation(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    drt_episode *episode = calloc(1, drt_episode_bytes(&lone.guard));
    CHECK(episode);
    uint64_t random = 1;
    uint32_t fallbacks = 0;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        planted faults = plant(&lone, lone.t, &random);
        lone.guard.step_limit = trial % 2 ? AMPLE_STEPS : 1;
        drt_verdict verdict = judge_wrong_claim(&lone, episode, &faults);
        CHECK(verdict.correction == 1 && !(verdict.fell_back && trial % 2));
        fallbacks += verdict.fell_back;
    }
    CHECK(fallbacks > TRIALS / 4);
    free(episode);
    end_guard(&lone);
}

/* Each erasure's fault happens in half of the trials. */
void test_guard_counts_an_erasure_as_half_a_fault(buffer image) {
    lone_guard lone;
    start_guard(&lone, image);
    drt_episode *episode = calloc(1, drt_episode_bytes(&lone.guard));
    CHECK(episode);
    uint64_t random = 1;
    for (uint32_t trial = 0; trial < TRIALS; trial++) {
        uint32_t others = trial % lone.t, erasures = 2 * (lone.t - others) + (trial % 10 == 0);
        planted faults = plant(&lone, others, &random);
        for (uint32_t i = 0; i < erasures; i++) {
            uint32_t number = random_below(&random, lone.fault_count), layer = 1 + random_below(&random, 2);
            drt_episode_add_erasure(&lone.guard, episode);
            drt_episode_add_erased(&lone.guard, episode, 0,
                                   (drt_erased){(uint16_t)number, (int16_t)-(int32_t)layer, 0});
            if (random_below(&random, 2)) {
                plant_one(&lone, number, layer, &faults);
            }
        }
        drt_verdict verdict = judge_wrong_claim(&lone, episode, &faults);
        CHECK(erasures > 2 * lone.t ? verdict.exceeds_t : verdict.correction == 1);
    }
    free(episode);
    end_guard(&lone);
}
