/* Transversal gates. Each moves errors between sides, and all that is known of those errors moves along:
 * the frame, the unused flags (the paper's table of flag processing) and the history. */
#include "block/block.h"

#include "base/checksum.h"
#include "search/odds.h"

enum { X_ERRORS, Z_ERRORS };

static void spread(const drt_block_side *source, drt_block_side *state) {
    DRT_ASSERT(source != state);
    state->frame = drt_pauli_product(state->frame, source->frame);
    state->byproduct = drt_pauli_product(state->byproduct, source->byproduct);
    state->told = drt_pauli_product(state->told, source->told);
    state->flags = bits_xor(state->flags, source->flags);
    state->error_ppb = drt_either_chance_ppb(state->error_ppb, source->error_ppb);
}

static void serve_link(const drt_context *context, drt_history *history, uint32_t link, bool ends_it) {
    uint32_t slot = drt_block_table_find(context->blocks, history->intake.links[link].receiver)->slot;
    drt_history *receiver =
        slot == DRT_NO_SLOT ? NULL : drt_block_history(context, drt_block_table_at(context->blocks, slot));
    drt_history_give(context->worker, history, link, receiver, ends_it);
}

/* The oldest goes first, since what it gives may go on through a later one. */
void drt_block_serve_links(const drt_context *context, drt_block *block, bool ends_all) {
    drt_history *history = drt_block_history(context, block);
    for (uint32_t i = 0; history->intake.live_links && i < DRT_MAX_LINKS; i++) {
        uint32_t link = (history->intake.next_link + i) % DRT_MAX_LINKS;
        if (history->intake.links[link].is_live) {
            serve_link(context, history, link, ends_all || !history->intake.links[link].layers_left);
        }
    }
}

static drt_gate_block ready_to_link(const drt_context *context, drt_block *block) {
    drt_history *history = drt_block_history(context, block);
    if (history->intake.links[history->intake.next_link].is_live) {
        serve_link(context, history, history->intake.next_link, true);
    }
    return (drt_gate_block){history, block->last_request.block};
}

/* For an S, the two are the same. */
static void link_histories(const drt_context *context, drt_block *control, drt_block *target) {
    if (drt_keeps_history(&context->settings)) {
        uint64_t names[] = {control->last_request.block, control->sequence, target->last_request.block,
                            target->sequence};
        drt_gate_block first = ready_to_link(context, control), second = ready_to_link(context, target);
        drt_history_gate(context->worker, first, second, drt_checksum(names, sizeof names, 0));
    }
}

static void exchange_sides(const drt_context *context, drt_block *block) {
    drt_block_side x_errors = block->sides[X_ERRORS];
    block->sides[X_ERRORS] = block->sides[Z_ERRORS];
    block->sides[Z_ERRORS] = x_errors;
    if (drt_keeps_history(&context->settings)) {
        drt_history_exchange_sides(context->worker, drt_block_history(context, block));
    }
}

drt_status drt_block_gate(const drt_context *context, drt_block *block, uint32_t gate) {
    if (gate < DRT_GATE_X || gate > DRT_GATE_S_DAG) {
        return DRT_ERROR_BAD_VALUE;
    }
    if (gate >= DRT_GATE_H && !context->image->has_h_and_s) {
        return DRT_ERROR_UNSUPPORTED;
    }
    if (!drt_block_is_idle(context, block)) {
        return DRT_ERROR_WRONG_PHASE;
    }
    /* A Pauli gate commutes with every error, up to a sign. */
    if (gate == DRT_GATE_H) {
        exchange_sides(context, block);
    } else if (gate >= DRT_GATE_S) {
        spread(&block->sides[X_ERRORS], &block->sides[Z_ERRORS]);
        link_histories(context, block, block);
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
    if (!drt_block_is_idle(context, control) || !drt_block_is_idle(context, target) ||
        control->cycles_before_cnot || target->cycles_before_cnot) {
        return DRT_ERROR_WRONG_PHASE;
    }
    spread(&control->sides[X_ERRORS], &target->sides[X_ERRORS]);
    spread(&target->sides[Z_ERRORS], &control->sides[Z_ERRORS]);
    link_histories(context, control, target);
    return DRT_OK;
}
