#include "guard/fault_index.h"

void drt_fault_index_init(drt_fault_index *index, const drt_image *image, const drt_image_side *side,
                          drt_arena *arena) {
    uint32_t key_bits = side->syndrome_bits + side->flag_bits;
    const drt_image_fault *faults = drt_image_array(image, side->faults), *end = faults + side->faults.count;
    *index = (drt_fault_index){.faults = faults, .words = drt_layer_words(image)};
    for (uint32_t bit = 0; bit < key_bits; bit++) {
        uint32_t lighting_it = 0;
        for (const drt_image_fault *fault = faults; fault < end; fault++) {
            lighting_it += (uint32_t)bits_get(&fault->now, bit) + bits_get(&fault->next, bit);
        }
        index->groups = drt_max(index->groups, (lighting_it + 63) / 64);
    }
    for (const drt_image_fault *fault = faults; fault < end; fault++) {
        index->most_lit = drt_max(index->most_lit, bits_count(fault->now) + bits_count(fault->next));
    }
    size_t all_groups = (size_t)key_bits * index->groups;
    size_t near_bytes = DRT_NEAR_LAYERS * index->words * sizeof(uint64_t);
    index->by_detector = drt_arena_take_zeroed(arena, all_groups * sizeof(drt_detector_faults));
    index->neighbours = drt_arena_take_zeroed(arena, key_bits * near_bytes);
    index->shared = drt_arena_take_zeroed(arena, all_groups * 64 * near_bytes);
}

/* Lists a fault under a key bit that it lights: in its own layer, or else in the next. */
static void list_under(drt_fault_index *index, uint32_t bit, uint16_t number, bool in_next_layer) {
    const drt_image_fault *fault = &index->faults[number];
    size_t group_number = (size_t)bit * index->groups;
    while (index->by_detector[group_number].members == UINT64_MAX) {
        group_number++;
        DRT_ASSERT(group_number < (bit + 1u) * index->groups);
    }
    drt_detector_faults *group = &index->by_detector[group_number];
    uint32_t rank = drt_count_ones(group->members);
    uint64_t member = UINT64_C(1) << rank;
    group->fault[rank] = number;
    group->members |= member;
    group->from_previous_layer |= in_next_layer ? member : 0;
    group->of_one_layer |= bits_any(fault->next) ? 0 : member;

    const drt_bits *parts[2] = {&fault->now, &fault->next};
    for (uint32_t part = 0; part < 2; part++) {
        uint32_t near_layer = in_next_layer ? part : part + 1;
        uint64_t *neighbours = index->neighbours + (bit * DRT_NEAR_LAYERS + near_layer) * index->words;
        uint64_t *shared = index->shared + (group_number * DRT_NEAR_LAYERS + near_layer) * 64 * index->words;
        FOR_EACH_ONE (other, parts[part]->word, DRT_WORDS) {
            bool is_itself = near_layer == 1 && other == bit;
            if (!is_itself) {
                neighbours[other / 64] |= UINT64_C(1) << other % 64;
                shared[other] |= member;
            }
        }
    }
}

void drt_fault_index_add(drt_fault_index *index, uint16_t fault) {
    FOR_EACH_ONE (bit, index->faults[fault].now.word, DRT_WORDS) {
        list_under(index, bit, fault, false);
    }
    FOR_EACH_ONE (bit, index->faults[fault].next.word, DRT_WORDS) {
        list_under(index, bit, fault, true);
    }
}
