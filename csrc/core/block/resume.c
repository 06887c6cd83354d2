#include "block/resume.h"

/* Far beyond any count that a history reaches, and so small that a sum of two cannot overflow. */
#define FAULT_COUNT_LIMIT (1 << 28)

static void restart_history(const drt_context *context, drt_block *block, uint32_t index) {
    const drt_side_context *side = &context->sides[index];
    const drt_block_side *state = &block->sides[index];
    drt_history *history = drt_block_history(context, block, index);
    drt_history_start(&side->history, history, &state->frame.syndrome);
    history->logical_class = state->frame.logical_class;
    drt_timed_episode *episode = drt_block_timed_episode(context, block, index);
    if (episode) {
        drt_fill(episode, 0, sizeof *episode);
        episode->class_before = state->frame.logical_class;
    }
    if (state->awaits_reference) {
        return;
    }
    /* A block keeps the sum of its flags so far, and a layer takes those since the layer before. */
    drt_bits flags_so_far = {{0}};
    for (uint32_t round = 0; drt_block_measures(block, index) && round < block->rule.rounds; round++) {
        drt_bits key = bits_xor(block->rounds[round][index], flags_so_far);
        flags_so_far = bits_and(block->rounds[round][index], side->flag_mask);
        drt_block_add_layer(context, block, index, &key);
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

static bool is_zero(const void *start, size_t bytes) {
    const uint8_t *at = start;
    while (bytes && !at[bytes - 1]) {
        bytes--;
    }
    return bytes == 0;
}

static drt_bits key_mask(const drt_side_context *side) {
    return bits_xor(side->space.syndrome_mask, side->flag_mask);
}

static bool is_class(const drt_side_context *side, uint32_t logical_class) {
    return logical_class <= drt_low_ones(side->space.side->class_bits);
}

static bool is_padding(uint32_t layer) {
    return layer == 0 || layer > DRT_NEWEST_LAYER;
}

static bool is_detector_set(const drt_side_context *side, const uint64_t *set) {
    uint32_t words = side->history.model.index.words;
    drt_bits allowed = key_mask(side);
    for (uint32_t at = 0; at < drt_window_words(words); at++) {
        if (set[at] & ~(is_padding(at / words) ? 0 : allowed.word[at % words])) {
            return false;
        }
    }
    return true;
}

static bool totals_are_sound(const drt_side_context *side, const drt_history *history) {
    for (uint32_t layer = 0; layer < DRT_PADDED_LAYERS; layer++) {
        if (history->kinds[layer] > (is_padding(layer) ? DRT_LAYER_ABSENT : DRT_LAYER_BUSY_READOUT)) {
            return false;
        }
    }
    return is_class(side, history->logical_class) && is_class(side, history->recent.logical_class) &&
           bits_within(history->pending, key_mask(side)) &&
           bits_within(history->recent.key, key_mask(side)) && is_fault_count(history->faults_since_reply) &&
           history->path <= DRT_PATH_CANONICAL && is_bool(&history->guess);
}

/* The placed faults must lie in the window, and light just the explained detectors. */
static bool explanation_is_sound(const drt_side_context *side, const drt_history *history) {
    const drt_history_model *model = &side->history.model;
    size_t set_words = drt_window_words(model->index.words);
    uint64_t left[DRT_PADDED_LAYERS * DRT_WORDS];
    drt_copy(left, history->detectors + DRT_EXPLAINED * set_words, set_words * sizeof *left);
    if (history->placed_count > DRT_MAX_PLACED) {
        return false;
    }
    for (uint32_t i = 0; i < history->placed_count; i++) {
        drt_placed_fault placed = history->placed[i];
        if (placed.fault >= side->space.side->faults.count || placed.cluster >= DRT_MAX_PLACED ||
            is_padding(placed.layer) ||
            (placed.layer == DRT_NEWEST_LAYER && bits_any(model->index.faults[placed.fault].next))) {
            return false;
        }
        drt_toggle_fault(model, model->index.words, left, placed);
    }
    return is_zero(left, set_words * sizeof *left) &&
           is_detector_set(side, history->detectors + DRT_UNEXPLAINED * set_words) &&
           is_detector_set(side, history->detectors + DRT_GIVEN_UP * set_words);
}

static bool episode_is_sound(const drt_side_context *side, const drt_history *history) {
    const drt_guard *guard = &side->history.guard;
    size_t sets_words = DRT_DETECTOR_SETS * drt_window_words(guard->index.words);
    const drt_episode *episode = (const void *)(history->detectors + sets_words);
    if (!is_bool(&episode->under_way) || !is_bool(&episode->exceeds_t)) {
        return false;
    }
    if (!episode->under_way) {
        return !history->placed_count &&
               is_zero(history->detectors, sets_words * sizeof(uint64_t) + drt_episode_bytes(guard));
    }
    return !drt_guard_episode_is_over(guard, episode) && is_detector_set(side, episode->lit) &&
           bits_within(episode->carried_over, key_mask(side)) && is_class(side, episode->explanation_class) &&
           is_fault_count(episode->explanation_faults);
}

static bool timed_episode_is_sound(const drt_side_context *side, const drt_timed_episode *episode) {
    const drt_image_side *layout = side->space.side;
    if (!is_bool(&episode->under_way) || !is_bool(&episode->exceeds_t) ||
        episode->lit.count > DRT_TIMED_MAX_LIT) {
        return false;
    }
    int32_t lowest = DRT_OLDEST_DETECTOR - DRT_TIMED_LAYER_BITS;
    for (uint32_t i = 0; i < episode->lit.count; i++) {
        int32_t detector = episode->lit.detectors[i];
        if (detector < lowest || detector >= DRT_TIMED_LAYER_BITS ||
            (uint32_t)detector % DRT_TIMED_LAYER_BITS >= layout->syndrome_bits + layout->flag_bits) {
            return false;
        }
        lowest = detector + 1;
    }
    return is_class(side, episode->correction) && is_class(side, episode->class_before);
}

bool drt_block_histories_are_sound(const drt_context *context, drt_block *block) {
    for (uint32_t index = 0; drt_keeps_history(&context->settings) && index < context->image->side_count;
         index++) {
        const drt_side_context *side = &context->sides[index];
        const drt_history *history = drt_block_history(context, block, index);
        const drt_timed_episode *timed = drt_block_timed_episode(context, block, index);
        if ((timed && !timed_episode_is_sound(side, timed)) || !totals_are_sound(side, history) ||
            !explanation_is_sound(side, history) || !episode_is_sound(side, history)) {
            return false;
        }
    }
    return true;
}

bool drt_block_phase_is_sound(const drt_context *context, const drt_block *block) {
    bool is_second_half = block->wanted && block->wanted != drt_first_checks(context);
    if ((block->wanted == DRT_BOTH) != (block->wanted && context->settings.order == DRT_ORDER_JOINT) ||
        (!is_second_half && block->rule.budget != context->t)) {
        return false;
    }
    for (uint32_t index = 0; index < context->image->side_count; index++) {
        const drt_block_side *state = &block->sides[index];
        bool is_decided = is_second_half && !drt_block_measures(block, index);
        drt_pauli total = drt_pauli_product(state->frame, state->byproduct);
        bool is_told = bits_equal(state->told.syndrome, total.syndrome) &&
                       state->told.logical_class == total.logical_class;
        /* The byproducts of an open cycle are told at its stop. */
        bool may_lag = context->extension.tracking.count && (block->rule.rounds || block->in_mid_pair);
        if (is_decided ? state->awaits_reference : !is_told && !may_lag) {
            return false;
        }
    }
    return true;
}
