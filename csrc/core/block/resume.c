#include "block/resume.h"

static void take_in_open_cycle(const drt_context *context, drt_block *block, uint32_t index) {
    drt_history *history = drt_block_history(context, block);
    /* A block keeps the sum of its flags so far, and a layer takes those since the layer before. */
    drt_bits flags_so_far = {{0}};
    for (uint32_t round = 0; drt_block_measures(block, index) && round < block->rule.rounds; round++) {
        drt_bits key = bits_xor(block->rounds[round][index], flags_so_far);
        flags_so_far = bits_and(block->rounds[round][index], context->sides[index].flag_mask);
        drt_history_add_layer(context->worker, history, index, &key);
        drt_history_add_flags(history, index, (drt_bits){{0}}, true);
    }
    drt_history_add_flags(history, index, bits_xor(block->sides[index].flags, flags_so_far), false);
}

void drt_block_restart_history(const drt_context *context, drt_block *block) {
    if (!drt_keeps_history(&context->settings)) {
        return;
    }
    const drt_block_side *sides = block->sides;
    drt_history *history = drt_block_history(context, block);
    uint32_t classes[2] = {sides[0].frame.logical_class, sides[1].frame.logical_class};
    drt_bits syndromes[2] = {sides[0].frame.syndrome, sides[1].frame.syndrome};
    drt_history_open(context->worker, history);
    drt_history_rebase(context->worker, history, classes, syndromes,
                       sides[0].awaits_reference + 2u * sides[1].awaits_reference);
    for (uint32_t side = 0; side < context->image->side_count; side++) {
        take_in_open_cycle(context, block, side);
    }
    drt_catch_up(context->worker, history);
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
        /* With history the saved class is the decoder's own opinion, which it may not have told yet. */
        bool is_told = bits_equal(state->told.syndrome, total.syndrome) &&
                       (state->told.logical_class == total.logical_class || context->settings.history);
        /* The byproducts of an open cycle are told at its stop. */
        bool may_lag = context->extension.tracking.count && (block->rule.rounds || block->in_mid_pair);
        if (is_decided ? state->awaits_reference : !is_told && !may_lag) {
            return false;
        }
    }
    return true;
}
