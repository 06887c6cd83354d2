/* A block's life outside its cycles: opening, preparation, settling and readout. */
#include "block/block.h"

#include "block/evidence.h"
#include "history/sureness.h"

static drt_bits message_mask(uint32_t offset, uint32_t count) {
    return bits_shift_up(bits_low_ones(count), offset);
}

void drt_context_lay_out(drt_context *context, size_t history_bytes) {
    const drt_image *image = context->image;
    context->extension = drt_image_extension_of(image);
    context->t = drt_keeps_history(&context->settings) ? context->extension.history_t : image->t;
    context->pairs_rounds = context->extension.unreset_ancillas && context->t && !context->settings.rounds;
    context->syndrome_mask[DRT_BOTH] = bits_low_ones(image->shape.checks);
    context->flag_mask[DRT_BOTH] = bits_low_ones(image->shape.flags);
    context->flag_mask[DRT_X] = bits_and(context->flag_mask[DRT_BOTH], image->x_half_flags);
    context->flag_mask[DRT_Z] = bits_without(context->flag_mask[DRT_BOTH], image->x_half_flags);
    context->narrow = image->shape.checks < 64 && image->shape.flags < 64;
    context->history_offset = sizeof(drt_block) + 2 * sizeof(drt_bits) * drt_max_counted_rounds(context);
    context->block_bytes = context->history_offset + history_bytes;
    for (uint32_t index = 0; index < image->side_count; index++) {
        const drt_image_side *side = &image->sides[index];
        drt_side_context *own = &context->sides[index];
        context->syndrome_mask[index ? DRT_X : DRT_Z] =
            message_mask(side->syndrome_offset, side->syndrome_bits);
        own->flag_mask = message_mask(side->syndrome_bits, side->flag_bits);
        if (image->has_halves && index == drt_side_seen_by(DRT_X)) {
            drt_bits late = bits_shift_down(context->flag_mask[DRT_Z], side->flag_offset);
            own->late_flags = bits_and(bits_shift_up(late, side->syndrome_bits), own->flag_mask);
        }
        context->narrow &= side->syndrome_bits + side->flag_bits < 64;
    }
}

static void reset(const drt_context *context, drt_block *block) {
    block->wanted = drt_first_checks(context);
    drt_stop_rule_start(&block->rule, context->t);
    block->in_mid_pair = false;
    block->cycles_before_cnot = 0;
    block->ancillas = (drt_bits){{0}};
    drt_fill(block->sides, 0, sizeof block->sides);
}

drt_status drt_block_open(const drt_context *context, drt_block *block, uint32_t mode) {
    if (mode > DRT_TRACKED) {
        return DRT_ERROR_BAD_VALUE;
    }
    block->tracked = mode == DRT_TRACKED;
    reset(context, block);
    if (drt_keeps_history(&context->settings)) {
        drt_history_open(context->worker, drt_block_history(context, block));
    }
    return DRT_OK;
}

void drt_block_close(const drt_context *context, drt_block *block) {
    if (drt_keeps_history(&context->settings)) {
        drt_block_serve_links(context, block, true);
        drt_drop_work(context->worker, drt_block_history(context, block));
    }
}

static drt_status check_basis(const drt_context *context, uint32_t basis) {
    if (basis != DRT_X && basis != DRT_Z) {
        return DRT_ERROR_BAD_VALUE;
    }
    return context->image->side_count == 2 ? DRT_OK : DRT_ERROR_UNSUPPORTED;
}

drt_status drt_block_prepare(const drt_context *context, drt_block *block, uint32_t basis) {
    drt_status status = check_basis(context, basis);
    if (status != DRT_OK) {
        return status;
    }
    if (block->wanted && !drt_block_between_cycles(context, block)) {
        return DRT_ERROR_WRONG_PHASE;
    }
    reset(context, block);
    block->sides[!drt_side_seen_by(basis)].awaits_reference = true;
    block->cycles_before_cnot = drt_cycles_before_cnot(context);
    if (drt_keeps_history(&context->settings)) {
        drt_block_serve_links(context, block, true);
        drt_history_prepare(context->worker, drt_block_history(context, block), !drt_side_seen_by(basis));
    }
    return DRT_OK;
}

drt_status drt_block_readout(const drt_context *context, drt_block *block, const drt_request *request,
                             drt_reply *reply) {
    drt_status status = check_basis(context, request->option);
    if (status != DRT_OK) {
        return status;
    }
    uint32_t index = drt_side_seen_by(request->option);
    drt_block_side *state = &block->sides[index];
    if (!drt_block_between_cycles(context, block) || state->awaits_reference) {
        return DRT_ERROR_WRONG_PHASE;
    }
    if (bits_any(bits_without(request->bits, bits_low_ones(context->image->shape.qubits)))) {
        return DRT_ERROR_STRAY_BITS;
    }
    status = request->evidence ? drt_check_evidence(context, request) : DRT_OK;
    if (status != DRT_OK) {
        return status;
    }
    const drt_side_context *side = &context->sides[index];
    const drt_image_side *layout = side->space.side;
    drt_bits parities = bits_combine(drt_image_array(context->image, layout->readout), request->bits);
    drt_pauli raw = {bits_and(parities, side->space.syndrome_mask),
                     (uint32_t)bits_shift_down(parities, layout->syndrome_bits).word[0]};
    raw = drt_pauli_product(raw, state->byproduct);
    if (!block->tracked) {
        raw = drt_pauli_product(raw, state->told);
    }
    drt_answer answer;
    if (drt_keeps_history(&context->settings)) {
        if (request->evidence) {
            drt_take_readout_evidence(context, block, request);
        }
        answer = drt_history_read_out(context->worker, drt_block_history(context, block), index,
                                      &raw.syndrome, &reply->error_ppb);
        drt_block_serve_links(context, block, true);
    } else {
        drt_bits change = bits_xor(raw.syndrome, state->frame.syndrome);
        answer = drt_space_decode(&side->space, bits_xor(change, state->flags));
        answer.logical_class ^= state->frame.logical_class;
        reply->error_ppb = drt_either_chance_ppb(state->error_ppb, drt_space_error_ppb(&side->space, answer));
    }
    DRT_ASSERT(answer.logical_class <= drt_low_ones(layout->class_bits));
    block->wanted = 0;
    reply->kind = DRT_REPLY_RESULT;
    reply->logical = raw.logical_class ^ answer.logical_class;
    reply->confidence = answer.gap;
    reply->weight[0] = answer.weight;
    reply->path = answer.path;
    reply->guess = answer.guess;
    return DRT_OK;
}

static void settle_history(const drt_context *context, drt_block *block) {
    drt_history *history = drt_block_history(context, block);
    drt_answer answers[2] = {{0}};
    drt_history_settle(context->worker, history, answers);
    drt_block_serve_links(context, block, true);
    uint32_t classes[2];
    drt_bits keys[2];
    for (uint32_t side = 0; side < 2; side++) {
        drt_block_side *state = &block->sides[side];
        state->answer = answers[side];
        classes[side] = state->frame.logical_class = answers[side].logical_class;
        keys[side] = bits_xor(state->frame.syndrome, state->flags);
    }
    drt_history_rebase(context->worker, history, classes, keys, 0);
}

drt_status drt_block_settle(const drt_context *context, drt_block *block, drt_reply *reply) {
    if (drt_has_timed_guard(context)) {
        return DRT_ERROR_UNSUPPORTED;
    }
    if (!drt_block_is_idle(context, block)) {
        return DRT_ERROR_WRONG_PHASE;
    }
    if (drt_keeps_history(&context->settings)) {
        settle_history(context, block);
    } else {
        block->sides[0].answer = block->sides[1].answer = (drt_answer){0}; /* Each stop was final already. */
    }
    drt_block_reply_with_recovery(context, block, reply);
    return DRT_OK;
}
