#include "guard/side_count.h"

#include "guard/counting_search.h"

/* What is left to explain, given one choice among the erased errors. */
typedef union {
    uint64_t window[DRT_PADDED_LAYERS * DRT_WORDS];
    drt_timed_set timed;
} lit_set;

static void toggle_layer(const drt_guard *guard, lit_set *lit, int32_t age, drt_bits bits) {
    uint32_t words = guard->sides[0].index.words;
    if (age < 0) {
        return;
    }
    if (guard->is_timed) {
        /* A set that overflows is far too full for t faults, with or without the detector that it lost. */
        drt_timed_toggle_layer(&lit->timed, -age, bits);
        return;
    }
    uint32_t layer = age < DRT_NEWEST_LAYER ? (uint32_t)(DRT_NEWEST_LAYER - age) : 1;
    for (uint32_t word = 0; word < words; word++) {
        lit->window[layer * words + word] ^= bits.word[word];
    }
}

/* Returns its class. */
static uint32_t toggle_erased(const drt_guard *guard, uint32_t side, lit_set *lit, drt_erased erased) {
    const drt_image_fault *fault = &guard->sides[side].index.faults[erased.fault];
    toggle_layer(guard, lit, erased.age, fault->now);
    toggle_layer(guard, lit, erased.as_column ? erased.age : erased.age - 1, fault->next);
    return erased.age < 0 ? 0 : fault->logical_class;
}

static drt_side_count count_timed(const drt_guard_side *side, const drt_timed_set *lit,
                                  uint32_t most_faults) {
    /* The image's check bounds the work. Most episodes have one fault, so the fewest are tried first. */
    drt_timed_search search = {.lists = &side->timed, .steps_left = UINT64_MAX};
    for (uint32_t faults = 0; faults <= most_faults; faults++) {
        if (drt_timed_find(&search, lit, faults)) {
            return (drt_side_count){true, false, (uint32_t)search.found_class};
        }
    }
    return (drt_side_count){0};
}

static drt_side_count count_in_window(const drt_guard *guard, const drt_guard_side *side,
                                      drt_count_query query) {
    uint32_t steps_left = guard->step_limit;
    drt_count count = drt_count_faults(&side->index, query, &steps_left);
    if (count.outcome != DRT_COUNT_UNDECIDED || query.more_to_come) {
        return (drt_side_count){count.outcome != DRT_COUNT_TOO_MANY, false, count.logical_class};
    }
    drt_answer answer = drt_space_decode(side->space, drt_sum_of_layers(side->index.words, query.lit));
    return (drt_side_count){!answer.guess && answer.weight <= query.most_faults, true, answer.logical_class};
}

drt_side_count drt_count_side(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                              uint32_t most_faults, bool more_to_come) {
    const drt_guard_side *shared = &guard->sides[side];
    const drt_side_episode *own = &episode->sides[side];
    if (guard->is_timed && more_to_come) {
        return (drt_side_count){.found = true};
    }
    lit_set lit;
    drt_copy(&lit, drt_episode_lit(guard, episode, side),
             guard->is_timed ? sizeof lit.timed : guard->lit_words * sizeof(uint64_t));
    drt_count_query query = {.lit = lit.window, .most_faults = most_faults, .more_to_come = more_to_come};
    /* The choices go in the order of a Gray code, so each differs from the last by one error. */
    uint32_t erased_class = 0;
    for (uint32_t tried = 1;; tried++) {
        drt_side_count count = guard->is_timed ? count_timed(shared, &lit.timed, most_faults)
                                               : count_in_window(guard, shared, query);
        if (count.found || tried >> own->erased_count) {
            count.logical_class ^= erased_class;
            return count;
        }
        erased_class ^= toggle_erased(guard, side, &lit, own->erased[drt_lowest_one(tried)]);
    }
}
