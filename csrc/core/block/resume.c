#include "block/resume.h"

#define CLUSTERS 64 /* A set of clusters is one word. */
/* Far beyond any count that a history reaches, and so small that a sum of two cannot overflow. */
#define FAULT_COUNT_LIMIT (1 << 28)

static void restart_history(const drt_context *context, drt_block *block, uint32_t index) {
    const drt_side_context *side = &context->sides[index];
    const drt_block_side *state = &block->sides[index];
    drt_history *history = drt_block_history(context, block, index);
    drt_history_start(&side->history, history, &state->frame.syndrome);
    history->logical_class = history->class_before_episode = state->frame.logical_class;
    if (state->awaits_reference) {
        return;
    }
    /* A block keeps the sum of its flags so far, and a layer takes those since the layer before. */
    drt_bits flags_so_far = {{0}};
    for (uint32_t round = 0; drt_block_measures(block, index) && round < block->rule.rounds; round++) {
        drt_bits key = bits_xor(block->rounds[round][index], flags_so_far);
        flags_so_far = bits_and(block->rounds[round][index], side->flag_mask);
        drt_history_add_layer(&side->history, history, &key);
        drt_history_add_flags(history, (drt_bits){{0}}, true);
    }
    drt_history_add_flags(history, bits_xor(state->flags, flags_so_far), false);
}

void drt_block_restart_histories(const drt_context *context, drt_block *block) {
    for (uint32_t side = 0; drt_keeps_history(&context->settings) && side < context->image->side_count;
         side++) {
        restart_history(context, block, side);
    }
}

static bool is_bool(const bool *value) {
    return *(const uint8_t *)value <= 1;
}

static bool is_fault_count(int32_t count) {
    return count > -FAULT_COUNT_LIMIT && count < FAULT_COUNT_LIMIT;
}

static bool totals_are_safe(const drt_image_side *layout, const drt_history *history, drt_bits key_mask) {
    uint64_t classes = history->logical_class | history->class_before_episode | history->recent.logical_class;
    return !(classes >> layout->class_bits) && !bits_any(bits_without(history->pending, key_mask)) &&
           !bits_any(bits_without(history->episode_pending, key_mask)) &&
           !bits_any(bits_without(history->recent.key, key_mask)) &&
           is_fault_count(history->faults_in_episode) && is_fault_count(history->faults_since_reply) &&
           history->path <= DRT_PATH_CANONICAL && is_bool(&history->guess) && is_bool(&history->in_episode) &&
           is_bool(&history->episode_exceeds_t);
}

static bool layers_are_safe(const drt_history *history, uint32_t words, drt_bits key_mask) {
    for (uint32_t layer = 0; layer < DRT_PADDED_LAYERS; layer++) {
        bool is_padding = layer == 0 || layer > DRT_NEWEST_LAYER;
        if (history->kinds[layer] > (is_padding ? DRT_LAYER_ABSENT : DRT_LAYER_BUSY_READOUT)) {
            return false;
        }
        for (uint32_t set = 0; set < DRT_DETECTOR_SETS; set++) {
            const uint64_t *lit = history->detectors + (set * DRT_PADDED_LAYERS + layer) * words;
            for (uint32_t word = 0; word < words; word++) {
                if (lit[word] & ~(is_padding ? 0 : key_mask.word[word])) {
                    return false;
                }
            }
        }
    }
    return true;
}

static bool placed_faults_are_safe(const drt_side_context *side, const drt_history *history) {
    if (history->placed_count > DRT_MAX_PLACED) {
        return false;
    }
    for (uint32_t i = 0; i < history->placed_count; i++) {
        drt_placed_fault placed = history->placed[i];
        if (placed.fault >= side->space.side->faults.count || placed.cluster >= CLUSTERS) {
            return false;
        }
        uint32_t last_layer =
            placed.layer + (uint32_t)bits_any(side->history.model.faults[placed.fault].next);
        if (placed.layer == 0 || last_layer > DRT_NEWEST_LAYER) {
            return false;
        }
    }
    return true;
}

bool drt_block_histories_are_safe(const drt_context *context, drt_block *block) {
    for (uint32_t index = 0; drt_keeps_history(&context->settings) && index < context->image->side_count;
         index++) {
        const drt_side_context *side = &context->sides[index];
        const drt_history *history = drt_block_history(context, block, index);
        drt_bits key_mask = bits_xor(side->space.syndrome_mask, side->flag_mask);
        if (!totals_are_safe(side->space.side, history, key_mask) ||
            !layers_are_safe(history, side->history.model.words, key_mask) ||
            !placed_faults_are_safe(side, history)) {
            return false;
        }
    }
    return true;
}
