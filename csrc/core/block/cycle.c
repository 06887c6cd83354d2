/* A cycle of error correction: rounds until the stop rule accepts one, then a recovery. */
#include "block/block.h"

static bool measures(uint32_t checks, uint32_t side) {
    return checks == DRT_BOTH || side == drt_side_seen_by(checks);
}

/* The path of every round is compiled twice. With `narrow` a constant, the upper words drop out of it. */
DRT_INLINE drt_bits load(const drt_bits *bits, bool narrow) {
    return narrow ? (drt_bits){{bits->word[0]}} : *bits;
}

DRT_INLINE drt_bits key_of(const drt_side_context *side, const drt_request *request, bool narrow) {
    const drt_image_side *layout = side->space.side;
    drt_bits syndrome, flags;
    if (narrow) {
        syndrome = (drt_bits){{request->bits.word[0] >> layout->syndrome_offset}};
        flags = (drt_bits){{request->flags.word[0] >> layout->flag_offset << layout->syndrome_bits}};
    } else {
        syndrome = bits_shift_down(request->bits, layout->syndrome_offset);
        flags = bits_shift_up(bits_shift_down(request->flags, layout->flag_offset), layout->syndrome_bits);
    }
    return bits_xor(bits_and(syndrome, side->space.syndrome_mask), bits_and(flags, side->flag_mask));
}

void drt_block_add_layer(const drt_context *context, drt_block *block, uint32_t index, const drt_bits *key) {
    const drt_side_context *side = &context->sides[index];
    drt_history *history = drt_block_history(context, block, index);
    drt_timed_episode *episode = drt_block_timed_episode(context, block, index);
    if (episode) {
        drt_timed_guard_add_layer(episode, drt_history_lit_by(history, key));
    }
    drt_history_add_layer(&side->history, history, key);
    if (episode && drt_timed_episode_is_over(&side->timed_guard, episode) &&
        drt_history_is_settled(&side->history, history)) {
        drt_timed_guard_end_episode(&side->timed_guard, episode, history->logical_class);
    }
}

/* Notes one side's share of a round. Returns whether the round differs from the one before. */
DRT_INLINE bool note_round(const drt_context *context, drt_block *block, uint32_t index,
                           const drt_request *request, bool narrow) {
    const drt_side_context *side = &context->sides[index];
    drt_block_side *state = &block->sides[index];
    drt_bits key = key_of(side, request, narrow), flags = bits_and(key, side->flag_mask);
    drt_bits late_flags = flags, earlier_flags = load(&state->flags, narrow);
    bool changed = false, measured = measures(request->option, index);
    if (measured) {
        late_flags = bits_and(flags, side->late_flags);
        key = bits_xor(key, late_flags);
        if (!block->tracked) {
            key = bits_xor(key, load(&state->told.syndrome, narrow));
        }
        uint32_t round = block->rule.rounds;
        DRT_ASSERT(round < drt_stop_rule_max_rounds((drt_time)context->settings.time, context->t));
        drt_bits cumulative = bits_xor(key, earlier_flags);
        block->rounds[round][index] = cumulative;
        if (round) {
            /* Where one fault can raise several flags, only rounds with no flag may form a run. */
            drt_bits difference = bits_xor(cumulative, load(&block->rounds[round - 1][index], narrow));
            changed = bits_any(bits_and(difference, side->space.syndrome_mask)) ||
                      (context->image->flags_per_fault > 1 && (bits_any(flags) || state->was_flagged));
            if (context->pairs_rounds) {
                changed = bits_any(difference);
            }
        }
        state->was_flagged = bits_any(flags);
    }
    state->flags = bits_xor(earlier_flags, flags);

    if (drt_keeps_history(&context->settings) && !state->awaits_reference) {
        drt_history *history = drt_block_history(context, block, index);
        bool has_flag_half = context->image->has_halves && measures(request->option, !index);
        bool flag_half_is_first = has_flag_half && measured && index == drt_side_seen_by(DRT_Z);
        if (measured) {
            history->flag_halves += flag_half_is_first;
            drt_block_add_layer(context, block, index, &key);
        }
        drt_history_add_flags(history, late_flags, has_flag_half && !flag_half_is_first);
    }
    return changed;
}

DRT_INLINE bool note_sides(const drt_context *context, drt_block *block, const drt_request *request,
                           bool narrow) {
    bool changed = note_round(context, block, 0, request, narrow);
    return (context->image->side_count == 2 && note_round(context, block, 1, request, narrow)) || changed;
}

/* Some round of the run had no fault, but it is not known which. Decoding with the flags up to the last is
 * right whichever it was. Using them up is not: a flag raised after the faultless round belongs to an error
 * that is still there. So only those up to the first are used up. docs/guarantee.md has the argument. */
static void decode_side(const drt_context *context, drt_block *block, uint32_t index, drt_run run) {
    DRT_ASSERT(run.first <= run.last && run.last < block->rule.rounds);
    const drt_side_context *side = &context->sides[index];
    drt_block_side *state = &block->sides[index];
    drt_bits key = block->rounds[run.last][index];
    drt_bits syndrome = bits_and(key, side->space.syndrome_mask);
    if (state->awaits_reference) {
        state->answer = (drt_answer){0};
    } else if (drt_keeps_history(&context->settings)) {
        state->answer =
            drt_history_estimate(&side->history, drt_block_history(context, block, index), &syndrome);
        const drt_timed_episode *episode = drt_block_timed_episode(context, block, index);
        state->frame.logical_class = state->answer.logical_class ^ (episode ? episode->correction : 0);
    } else {
        state->answer = drt_space_decode(&side->space, bits_xor(key, state->frame.syndrome));
        state->frame.logical_class ^= state->answer.logical_class;
    }
    state->frame.syndrome = drt_consistent_syndrome(&side->space, syndrome);
    state->accepted_round = (uint8_t)((run.last + 1) * (context->pairs_rounds ? 2 : 1));
    drt_bits used = block->rounds[context->settings.as_published ? run.last : run.first][index];
    state->flags = bits_xor(state->flags, bits_and(used, side->flag_mask));
    DRT_ASSERT(bits_within(state->flags, side->flag_mask));

    if (state->awaits_reference && drt_keeps_history(&context->settings)) {
        drt_bits reference = bits_xor(state->frame.syndrome, state->flags);
        drt_history_start(&side->history, drt_block_history(context, block, index), &reference);
    }
    state->awaits_reference = false;
}

static void reply_with_recovery(const drt_context *context, drt_block *block, drt_reply *reply) {
    const drt_image *image = context->image;
    reply->kind = DRT_REPLY_STOP;
    for (uint32_t index = 0; index < image->side_count; index++) {
        const drt_image_side *layout = &image->sides[index];
        drt_block_side *state = &block->sides[index];
        drt_pauli total = drt_pauli_product(state->frame, state->byproduct);
        drt_pauli recovery = block->tracked ? total : drt_pauli_product(total, state->told);
        state->told = total;
        DRT_ASSERT(!state->awaits_reference);
        DRT_ASSERT(bits_within(recovery.syndrome, context->sides[index].space.syndrome_mask));
        DRT_ASSERT(recovery.logical_class <= drt_low_ones(layout->class_bits));
        drt_bits logical_class = bits_shift_up((drt_bits){{recovery.logical_class}}, layout->syndrome_bits);
        drt_bits factors = bits_xor(recovery.syndrome, logical_class);
        const drt_bits *x = drt_image_array(image, layout->recovery_x);
        const drt_bits *z = drt_image_array(image, layout->recovery_z);
        FOR_EACH_ONE (factor, factors.word, DRT_WORDS) {
            reply->x = bits_xor(reply->x, x[factor]);
            reply->z = bits_xor(reply->z, z[factor]);
        }
        reply->accepted_round[index] = state->accepted_round;
        reply->weight[index] = state->answer.weight;
        reply->path = (uint8_t)drt_max(reply->path, state->answer.path);
        reply->guess |= state->answer.guess;
    }
    if (image->side_count == 1) {
        reply->accepted_round[1] = reply->accepted_round[0];
    }
}

drt_status drt_block_round(const drt_context *context, drt_block *block, const drt_request *request,
                           drt_reply *reply) {
    const drt_image *image = context->image;
    uint32_t checks = request->option;
    if (checks < DRT_X || checks > DRT_BOTH) {
        return DRT_ERROR_BAD_VALUE;
    }
    if (checks != block->wanted) {
        return DRT_ERROR_WRONG_PHASE;
    }
    if (bits_any(bits_without(request->bits, context->syndrome_mask[checks])) ||
        bits_any(bits_without(request->flags, context->flag_mask[checks]))) {
        return DRT_ERROR_STRAY_BITS;
    }
    drt_request tracked;
    if (context->extension.tracking.count) {
        tracked = *request;
        drt_block_track(context, block, &tracked);
        request = &tracked;
    }
    bool changed = context->narrow ? note_sides(context, block, request, true)
                                   : note_sides(context, block, request, false);
    uint32_t flagged_faults = bits_count(request->flags);
    if (image->flags_per_fault > 1) {
        flagged_faults = (flagged_faults + image->flags_per_fault - 1) / image->flags_per_fault;
    }
    if (context->pairs_rounds) {
        block->in_mid_pair = !block->in_mid_pair;
        if (block->in_mid_pair) {
            return DRT_OK;
        }
        flagged_faults =
            0; /* One wrong result raises a flag in two pairs. A flag counts as a change instead. */
    }
    drt_run run;
    if (!drt_stop_rule_add(&block->rule, (drt_time)context->settings.time, changed, flagged_faults, &run)) {
        return DRT_OK;
    }
    for (uint32_t side = 0; side < image->side_count; side++) {
        if (measures(checks, side)) {
            decode_side(context, block, side, run);
        }
    }
    if (checks != DRT_BOTH && checks == drt_first_checks(context)) {
        block->wanted = (uint8_t)(checks ^ DRT_BOTH);
        drt_stop_rule_start(&block->rule, drt_stop_rule_budget_left(&block->rule));
    } else {
        block->wanted = drt_first_checks(context);
        drt_stop_rule_start(&block->rule, context->t);
        if (block->cycles_before_cnot) {
            block->cycles_before_cnot--;
        }
        reply_with_recovery(context, block, reply);
        DRT_ASSERT(drt_block_between_cycles(context, block));
    }
    return DRT_OK;
}
