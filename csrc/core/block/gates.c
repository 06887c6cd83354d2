/* Transversal gates. Each moves errors between sides, and all that is known of those errors moves along:
 * the frame, the unused flags (the paper's table of flag processing) and the history. */
#include "block/block.h"

enum { X_ERRORS, Z_ERRORS };

static bool ready_for_gate(const drt_context *context, const drt_block *block) {
    return drt_block_between_cycles(context, block) && !block->sides[X_ERRORS].awaits_reference &&
           !block->sides[Z_ERRORS].awaits_reference;
}

static bool same_pauli(drt_pauli a, drt_pauli b) {
    return bits_equal(a.syndrome, b.syndrome) && a.logical_class == b.logical_class;
}

static void spread(const drt_context *context, drt_block *from, uint32_t from_side, drt_block *to,
                   uint32_t to_side) {
    const drt_block_side *source = &from->sides[from_side];
    drt_block_side *state = &to->sides[to_side];
    DRT_ASSERT(source != state);
    /* Between cycles, the controller has been told the whole frame. */
    DRT_ASSERT(same_pauli(source->told, drt_pauli_product(source->frame, source->byproduct)));
    state->frame = drt_pauli_product(state->frame, source->frame);
    state->byproduct = drt_pauli_product(state->byproduct, source->byproduct);
    state->told = drt_pauli_product(state->told, source->told);
    state->flags = bits_xor(state->flags, source->flags);
    if (drt_keeps_history(&context->settings)) {
        drt_history_add(&context->sides[to_side].history, drt_block_history(context, to, to_side),
                        drt_block_history(context, from, from_side));
        drt_timed_episode *episode = drt_block_timed_episode(context, to, to_side);
        if (episode) {
            DRT_ASSERT(from_side == to_side);
            drt_timed_guard_add_episode(episode, drt_block_timed_episode(context, from, from_side));
        }
    }
}

static void exchange_sides(const drt_context *context, drt_block *block) {
    drt_block_side x_errors = block->sides[X_ERRORS];
    block->sides[X_ERRORS] = block->sides[Z_ERRORS];
    block->sides[Z_ERRORS] = x_errors;
    uint8_t *first = (uint8_t *)drt_block_history(context, block, X_ERRORS);
    uint8_t *second = (uint8_t *)drt_block_history(context, block, Z_ERRORS);
    DRT_ASSERT((uint8_t *)block + context->block_bytes - second == second - first);
    for (size_t i = 0, bytes = (size_t)(second - first); i < bytes; i++) {
        uint8_t byte = first[i];
        first[i] = second[i];
        second[i] = byte;
    }
}

drt_status drt_block_gate(const drt_context *context, drt_block *block, uint32_t gate) {
    if (gate < DRT_GATE_X || gate > DRT_GATE_S_DAG) {
        return DRT_ERROR_BAD_VALUE;
    }
    if (gate >= DRT_GATE_H && !context->image->has_h_and_s) {
        return DRT_ERROR_UNSUPPORTED;
    }
    if (!ready_for_gate(context, block)) {
        return DRT_ERROR_WRONG_PHASE;
    }
    /* A Pauli gate commutes with every error, up to a sign. */
    if (gate == DRT_GATE_H) {
        exchange_sides(context, block);
    } else if (gate >= DRT_GATE_S) {
        spread(context, block, X_ERRORS, block, Z_ERRORS);
    }
    return DRT_OK;
}

drt_status drt_block_cnot(const drt_context *context, drt_block *control, drt_block *target) {
    if (control == target || control->tracked != target->tracked) {
        return DRT_ERROR_BAD_VALUE;
    }
    if (context->image->side_count != 2) {
        return DRT_ERROR_UNSUPPORTED;
    }
    if (!ready_for_gate(context, control) || !ready_for_gate(context, target) ||
        control->cycles_before_cnot || target->cycles_before_cnot) {
        return DRT_ERROR_WRONG_PHASE;
    }
    spread(context, control, X_ERRORS, target, X_ERRORS);
    spread(context, target, Z_ERRORS, control, Z_ERRORS);
    return DRT_OK;
}
