/* A cycle of error correction: rounds until the stop rule accepts one, then a recovery. */
#include "block/block.h"

#include "block/evidence.h"
#include "history/sureness.h"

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

/* A side's share of a round, in the order of time. */
typedef struct {
    drt_bits key;        /* If its checks were measured: the syndrome, and the flags before that. */
    drt_bits late_flags; /* All the others. */
} side_share;

/* Notes one side's share of a round. Returns whether the round differs from the one before. */
DRT_INLINE bool note_round(const drt_context *context, drt_block *block, uint32_t index,
                           const drt_request *request, bool narrow, side_share *share) {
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
        DRT_ASSERT(round < drt_max_counted_rounds(context));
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
    *share = (side_share){key, late_flags};
    return changed;
}

/* One stage of a round. A half measures the checks of one side, and is a flag half to the other. */
DRT_INLINE void add_stage_to_history(const drt_context *context, drt_block *block, const drt_request *request,
                                     uint32_t checks, const side_share shares[2]) {
    drt_history *history = drt_block_history(context, block);
    if (request->evidence) {
        drt_take_stage_evidence(context, block, request->evidence, checks);
    }
    for (uint32_t side = 0; side < context->image->side_count; side++) {
        if (measures(checks, side)) {
            drt_history_add_layer(context->worker, history, side, &shares[side].key);
        } else {
            drt_history_add_flags(history, side, (drt_bits){{0}}, true);
        }
    }
}

DRT_INLINE bool note_sides(const drt_context *context, drt_block *block, const drt_request *request,
                           bool narrow) {
    side_share shares[2];
    bool changed = note_round(context, block, 0, request, narrow, &shares[0]);
    if (context->image->side_count == 2) {
        changed |= note_round(context, block, 1, request, narrow, &shares[1]);
    }
    if (drt_keeps_history(&context->settings)) {
        if (request->option == DRT_BOTH && context->image->has_halves) {
            add_stage_to_history(context, block, request, DRT_X, shares);
            add_stage_to_history(context, block, request, DRT_Z, shares);
        } else {
            add_stage_to_history(context, block, request, request->option, shares);
        }
        for (uint32_t side = 0; side < context->image->side_count; side++) {
            drt_history_add_flags(drt_block_history(context, block), side, shares[side].late_flags, false);
        }
    }
    return changed;
}

/* Faults before the run leave nothing for the guard to see, but they count towards t while the episode lasts.
 * It is sure to last only in joint rounds, and only if the run is too short to end it. */
static uint32_t faults_spent_before(const drt_context *context, const drt_block *block, drt_run run) {
    if (context->settings.rounds) {
        return DRT_UNSURE_REFERENCE;
    }
    bool episode_lasts = block->wanted == DRT_BOTH && (uint32_t)(run.last - run.first) < context->t;
    return episode_lasts ? drt_min(drt_stop_rule_faults_before(&block->rule, run), context->t) : 0;
}

/* Some round of the run had no fault, but it is not known which. Decoding with the flags up to the last is
 * right whichever it was. Using them up is not: a flag raised after the faultless round belongs to an error
 * that is still there. So only those up to the first are used up. docs/guarantee.md has the argument. */
static void accept_side(const drt_context *context, drt_block *block, uint32_t index, drt_run run) {
    DRT_ASSERT(run.first <= run.last && run.last < block->rule.rounds);
    const drt_side_context *side = &context->sides[index];
    drt_block_side *state = &block->sides[index];
    drt_bits key = block->rounds[run.last][index], all_flags = state->flags;
    uint32_t layers_in_a_round = context->pairs_rounds ? 2 : 1;
    state->answer = (drt_answer){0};
    state->undecoded_key = bits_xor(key, state->frame.syndrome);
    state->is_undecoded = !state->awaits_reference && !drt_keeps_history(&context->settings);
    state->frame.syndrome = drt_consistent_syndrome(&side->space, bits_and(key, side->space.syndrome_mask));
    state->accepted_round = (uint8_t)((run.last + 1) * layers_in_a_round);
    drt_bits used = block->rounds[context->settings.as_published ? run.last : run.first][index];
    state->flags = bits_xor(state->flags, bits_and(used, side->flag_mask));
    DRT_ASSERT(bits_within(state->flags, side->flag_mask));

    if (drt_keeps_history(&context->settings)) {
        drt_history *history = drt_block_history(context, block);
        uint32_t age = (block->rule.rounds - 1u - run.last) * layers_in_a_round;
        if (state->awaits_reference) {
            drt_history_take_reference(context->worker, history, index,
                                       bits_xor(state->frame.syndrome, state->flags), age,
                                       faults_spent_before(context, block, run));
        }
        /* The key has the flags up to the accepted round, so this leaves those after it. */
        drt_history_accept(context->worker, history, index, bits_xor(key, all_flags), age);
    }
    state->awaits_reference = false;
}

void drt_block_decode_accepted(const drt_context *context, drt_block *block) {
    for (uint32_t index = 0; index < context->image->side_count; index++) {
        drt_block_side *state = &block->sides[index];
        if (state->is_undecoded) {
            const drt_space_decoder *space = &context->sides[index].space;
            state->answer = drt_space_decode(space, state->undecoded_key);
            state->frame.logical_class ^= state->answer.logical_class;
            state->error_ppb =
                drt_either_chance_ppb(state->error_ppb, drt_space_error_ppb(space, state->answer));
            state->is_undecoded = false;
        }
    }
}

/* With `answer_first` the frame keeps its class, and the readout makes that good. */
static void decide_classes(const drt_context *context, drt_block *block) {
    if (!drt_keeps_history(&context->settings)) {
        drt_block_decode_accepted(context, block);
        return;
    }
    for (uint32_t side = 0; !context->settings.answer_first && side < context->image->side_count; side++) {
        drt_block_side *state = &block->sides[side];
        state->answer = drt_history_estimate(context->worker, drt_block_history(context, block), side);
        state->frame.logical_class = state->answer.logical_class;
    }
    drt_block_serve_links(context, block, false);
}

void drt_block_reply_with_recovery(const drt_context *context, drt_block *block, drt_reply *reply) {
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
    if (drt_lightens_recoveries(&context->settings)) {
        drt_operator lightest = drt_lighten(&context->lightest, (drt_operator){reply->x, reply->z});
        reply->x = lightest.x;
        reply->z = lightest.z;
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
    drt_status status = request->evidence ? drt_check_evidence(context, request) : DRT_OK;
    if (status != DRT_OK) {
        return status;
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
    if (!drt_block_count_round(context, block, changed, flagged_faults, &run)) {
        return DRT_OK;
    }
    for (uint32_t side = 0; side < image->side_count; side++) {
        if (measures(checks, side)) {
            accept_side(context, block, side, run);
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
        decide_classes(context, block);
        drt_block_reply_with_recovery(context, block, reply);
        DRT_ASSERT(drt_block_between_cycles(context, block));
    }
    return DRT_OK;
}
