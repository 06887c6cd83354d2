#include "space/space.h"

static const drt_answer canonical = {0, 0, 0, DRT_PATH_CANONICAL, true};

/* For a lightest combination, found without a look at the other classes. */
static drt_answer lightest(const drt_space_decoder *space, const drt_combination *found, drt_path path) {
    uint32_t distance = space->side->distance;
    uint32_t gap = distance - drt_min(distance, 2 * found->weight);
    return (drt_answer){found->logical_class, (uint8_t)found->weight, (uint8_t)gap, (uint8_t)path, false};
}

static drt_answer decode_consistent(const drt_space_decoder *space, const drt_bits *key) {
    const drt_settings *settings = space->settings;
    drt_combination found = {{{0}}, 0, 0};
    if (!bits_any(*key)) {
        return lightest(space, &found, DRT_PATH_NONE);
    }
    if (drt_table_find(&space->table, key, drt_key_hash(key), &found)) {
        return lightest(space, &found, DRT_PATH_TABLE);
    }
    if (settings->space == DRT_SPACE_MIM) {
        uint32_t radius = settings->radius ? settings->radius : space->table.radius;
        if (drt_meet_in_the_middle(&space->table, key, radius, settings->mim_limit, &found)) {
            return lightest(space, &found, DRT_PATH_MIM);
        }
    } else if (settings->space == DRT_SPACE_EXACT) {
        drt_trellis_answer best = drt_trellis_decode(&space->trellis, key, NULL);
        if (best.weight <= (settings->radius ? space->image->t + settings->radius : DRT_UNREACHABLE - 1)) {
            uint32_t gap = best.runner_up_weight - best.weight;
            return (drt_answer){best.logical_class, (uint8_t)best.weight, (uint8_t)gap, DRT_PATH_TRELLIS,
                                !gap};
        }
    }
    return canonical;
}

drt_answer drt_space_decode(const drt_space_decoder *space, drt_bits key) {
    DRT_ASSERT(bits_within(key, bits_low_ones(space->side->syndrome_bits + space->side->flag_bits)));
    drt_bits syndrome = bits_and(key, space->syndrome_mask);
    drt_bits misfit = bits_xor(syndrome, drt_consistent_syndrome(space, syndrome));
    key = bits_xor(key, misfit);
    drt_answer answer = decode_consistent(space, &key);
    if (bits_any(misfit)) {
        answer.guess = true;
        answer.gap = 0;
    }
    DRT_ASSERT(answer.logical_class <= drt_low_ones(space->side->class_bits));
    return answer;
}
