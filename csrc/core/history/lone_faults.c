#include "history/lone_faults.h"

#define PATTERN_LAYERS (2 + DRT_SURROUNDING_LAYERS)

/* Two other faults could be likelier than one that costs much more than usual. */
static bool is_likely(const drt_layer_model *model, uint32_t fault) {
    return model->graph.faults[fault].size &&
           2 * drt_plain_cost(model, fault) < 3 * model->graph.outline.usual_cost;
}

static void draw_pattern(const drt_fault_index *index, const drt_image_fault *fault, uint64_t *pattern) {
    uint32_t words = index->words;
    const drt_bits *layers[2] = {&fault->now, &fault->next};
    for (uint32_t word = 0; word < words; word++, pattern += PATTERN_LAYERS) {
        uint64_t *surroundings = pattern + 2;
        for (uint32_t layer = 0; layer < 2; layer++) {
            pattern[layer] = layers[layer]->word[word];
            surroundings[layer + 1] |= pattern[layer];
            FOR_EACH_ONE (bit, layers[layer]->word, words) {
                for (uint32_t near = 0; near < DRT_NEAR_LAYERS; near++) {
                    surroundings[layer + near] |=
                        index->neighbours[(bit * DRT_NEAR_LAYERS + near) * words + word];
                }
            }
        }
    }
}

void drt_lone_faults_init(drt_lone_faults *lone, const drt_layer_model *model, const drt_fault_index *index,
                          drt_arena *arena) {
    size_t pattern_words = (size_t)PATTERN_LAYERS * index->words;
    uint32_t *starts = drt_arena_take_zeroed(arena, (model->key_bits + 1) * sizeof *starts);
    uint16_t *faults = drt_arena_take(arena, model->fault_count * sizeof *faults);
    uint64_t *patterns = drt_arena_take_zeroed(arena, model->fault_count * pattern_words * sizeof *patterns);
    *lone = (drt_lone_faults){index->words, starts, faults, patterns};
    for (uint32_t bit = 0, count = 0; arena->start && bit < model->key_bits; bit++) {
        for (uint32_t fault = 0; fault < model->fault_count; fault++) {
            if (model->first_bits[fault] == bit && is_likely(model, fault)) {
                faults[count] = (uint16_t)fault;
                draw_pattern(index, &model->faults[fault], patterns + count++ * pattern_words);
            }
        }
        starts[bit + 1] = count;
    }
}

DRT_INLINE uint32_t find(const drt_lone_faults *lone, const uint64_t *layer, uint32_t bit, uint32_t words) {
    const uint64_t *before = layer - words, *next = layer + words, *after = next + words;
    const uint64_t *pattern = lone->patterns + (size_t)lone->starts[bit] * PATTERN_LAYERS * words;
    for (uint32_t at = lone->starts[bit]; at < lone->starts[bit + 1]; at++) {
        uint64_t differences = 0;
        for (uint32_t word = 0; word < words; word++, pattern += PATTERN_LAYERS) {
            const uint64_t *surroundings = pattern + 2;
            differences |= (before[word] & surroundings[0]) | ((layer[word] & surroundings[1]) ^ pattern[0]) |
                           ((next[word] & surroundings[2]) ^ pattern[1]) | (after[word] & surroundings[3]);
        }
        if (!differences) {
            return lone->faults[at];
        }
    }
    return DRT_NO_FAULT;
}

uint32_t drt_find_lone_fault(const drt_lone_faults *lone, const uint64_t *layer, uint32_t bit) {
    return lone->words == 1 ? find(lone, layer, bit, 1) : find(lone, layer, bit, lone->words);
}
