#include "block/evidence.h"

#include "search/odds.h"

#define CERTAIN_CHANCE 256

/* A doubt that adds less than a quarter to the usual odds of its fault would only fill the block's room. */
#define SLIGHTEST_DOUBT (2 * DRT_COST_OF_A_BIT)

static const drt_image_site *site_at(const drt_context *context, uint32_t number) {
    return (const drt_image_site *)drt_image_array(context->image, context->extension.sites) + number;
}

static drt_image_parts wrong_bit(const drt_context *context, uint32_t bit) {
    return ((const drt_image_parts *)drt_image_array(context->image, context->extension.wrong_bits))[bit];
}

/* A round's bits are its syndrome's and then its flags. */
static bool is_bit_of(const drt_context *context, uint32_t bit, uint32_t checks) {
    const drt_shape *shape = &context->image->shape;
    return bit < shape->checks ? bits_get(&context->syndrome_mask[checks], bit)
                               : bit - shape->checks < shape->flags &&
                                     bits_get(&context->flag_mask[checks], bit - shape->checks);
}

static bool is_site_of(const drt_context *context, uint32_t site, uint32_t checks) {
    return site < context->extension.sites.count && site_at(context, site)->checks & checks;
}

drt_status drt_check_evidence(const drt_context *context, const drt_request *request) {
    const drt_evidence *evidence = request->evidence;
    if (!evidence->herald_count && !evidence->doubt_count) {
        return DRT_OK;
    }
    if (!drt_keeps_history(&context->settings) || !context->extension.wrong_bits.count) {
        return DRT_ERROR_UNSUPPORTED;
    }
    bool is_round = request->kind == DRT_REQUEST_ROUND;
    uint32_t qubits = context->image->shape.qubits;
    bool valid = evidence->herald_count <= DRT_MAX_HERALDS && evidence->doubt_count <= DRT_MAX_DOUBTS;
    for (uint32_t i = 0; valid && i < evidence->herald_count; i++) {
        uint32_t herald = evidence->heralds[i];
        valid = (i == 0 || herald > evidence->heralds[i - 1]) &&
                (is_round ? is_site_of(context, herald, request->option) : herald < qubits);
    }
    for (uint32_t i = 0; valid && i < evidence->doubt_count; i++) {
        uint32_t bit = evidence->doubts[i].bit;
        valid = (i == 0 || bit > evidence->doubts[i - 1].bit) &&
                (is_round ? is_bit_of(context, bit, request->option) : bit < qubits);
    }
    return valid ? DRT_OK : DRT_ERROR_BAD_VALUE;
}

/* An erased error that reaches a third layer, by an ancilla that is never reset, is not one fault of the
 * image. */
static bool guard_takes_erasures(const drt_context *context) {
    return !context->extension.unreset_ancillas;
}

static void add_erasure(const drt_context *context, drt_block *block) {
    if (guard_takes_erasures(context)) {
        drt_history_add_erasure(context->worker, drt_block_history(context, block));
    }
}

static void add_erased(const drt_context *context, drt_block *block, drt_image_parts parts, uint32_t chance) {
    uint32_t sureness = (uint32_t)drt_cost_of_odds(chance, CERTAIN_CHANCE - chance) * DRT_SURENESS_OF_A_BIT /
                        DRT_COST_OF_A_BIT;
    for (uint32_t side = 0; side < 2; side++) {
        if (parts.of_side[side]) {
            drt_history_add_clue(context->worker, drt_block_history(context, block), side,
                                 parts.of_side[side], sureness, guard_takes_erasures(context));
        }
    }
}

static void add_doubt(const drt_context *context, drt_block *block, drt_image_parts parts,
                      uint32_t sureness) {
    int32_t cost = (int32_t)sureness * DRT_COST_OF_A_BIT / DRT_SURENESS_OF_A_BIT;
    for (uint32_t side = 0; side < 2; side++) {
        uint16_t part = parts.of_side[side];
        if (part &&
            cost < drt_plain_cost(&context->worker->review.models[side], part % DRT_PART_DELAYED - 1u) +
                       SLIGHTEST_DOUBT) {
            drt_history_add_clue(context->worker, drt_block_history(context, block), side, part, sureness,
                                 false);
        }
    }
}

static uint32_t first_site_of_operation(const drt_context *context, uint32_t site) {
    while (site_at(context, site)->shares_operation) {
        site--;
    }
    return site;
}

void drt_take_stage_evidence(const drt_context *context, drt_block *block, const drt_evidence *evidence,
                             uint32_t checks) {
    for (uint32_t i = 0; i < evidence->herald_count; i++) {
        uint32_t number = evidence->heralds[i];
        const drt_image_site *site = site_at(context, number);
        if (site->checks != checks) {
            continue;
        }
        if (i == 0 || evidence->heralds[i - 1] < first_site_of_operation(context, number)) {
            add_erasure(context, block);
        }
        add_erased(context, block, site->errors[0], site->chances[0]);
        add_erased(context, block, site->errors[1], site->chances[1]);
    }
    for (const drt_doubt *doubt = evidence->doubts; doubt < evidence->doubts + evidence->doubt_count;
         doubt++) {
        if (is_bit_of(context, doubt->bit, checks)) {
            add_doubt(context, block, wrong_bit(context, doubt->bit), doubt->sureness);
        }
    }
}

static drt_image_parts wrong_qubit(const drt_context *context, uint32_t qubit, uint32_t basis) {
    drt_image_parts parts =
        wrong_bit(context, context->image->shape.checks + context->image->shape.flags + qubit);
    parts.of_side[!drt_side_seen_by(basis)] = 0;
    return parts;
}

void drt_take_readout_evidence(const drt_context *context, drt_block *block, const drt_request *request) {
    const drt_evidence *evidence = request->evidence;
    for (uint32_t i = 0; i < evidence->herald_count; i++) {
        add_erasure(context, block);
        add_erased(context, block, wrong_qubit(context, evidence->heralds[i], request->option),
                   CERTAIN_CHANCE / 2);
    }
    for (const drt_doubt *doubt = evidence->doubts; doubt < evidence->doubts + evidence->doubt_count;
         doubt++) {
        add_doubt(context, block, wrong_qubit(context, doubt->bit, request->option), doubt->sureness);
    }
}
