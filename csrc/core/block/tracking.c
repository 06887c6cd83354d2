/* Takes a round's raw bits, and gives those of a round with no byproduct and with fresh ancillas.
 *
 * Say that the result of check 1 leaves X on two qubits. When the controller sends that bit as 1, the X part
 * joins the block's byproduct. From then on its syndrome is taken out of each round, its class out of the
 * readout, and the next recovery undoes it.
 *
 * All this is linear in the bits that are sent, so the guarantee's argument holds as it is: a wrong result
 * leaves a wrong byproduct, which is part of that fault's column. A wrong last result of an unreset ancilla
 * also acts as a faulty preparation in the next round. Its column is the sum of the two, and it lights up to
 * three layers. The stop rule then takes the rounds in pairs, and compares the syndromes and the cumulative
 * flags at the end of each. So a fault changes only its own pair and the next, as the rule requires. */
#include "block/block.h"

static void add_left(drt_block *block, const drt_image_effect *effect) {
    for (uint32_t side = 0; side < 2; side++) {
        drt_pauli left = {effect->left_syndrome[side], effect->left_class[side]};
        block->sides[side].byproduct = drt_pauli_product(block->sides[side].byproduct, left);
    }
    block->ancillas = bits_xor(block->ancillas, effect->ancillas);
}

void drt_block_track(const drt_context *context, drt_block *block, drt_request *request) {
    const drt_image *image = context->image;
    const drt_image_effect *always = drt_image_array(image, context->extension.tracking);
    const drt_image_effect *by_syndrome_bit = always + 1, *by_flag = by_syndrome_bit + image->shape.checks;
    const drt_image_effect *by_ancilla = by_flag + image->shape.flags;
    drt_bits syndrome = request->bits, flags = request->flags, ancillas = block->ancillas;

    /* A round's checks see the byproducts of the rounds before it, and not its own. */
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_bits seen =
            bits_shift_up(block->sides[side].byproduct.syndrome, image->sides[side].syndrome_offset);
        request->bits = bits_xor(request->bits, seen);
    }
    block->ancillas = (drt_bits){{0}};
    add_left(block, always);
    FOR_EACH_ONE (ancilla, ancillas.word, DRT_WORDS) {
        request->bits = bits_xor(request->bits, by_ancilla[ancilla].syndrome);
        request->flags = bits_xor(request->flags, by_ancilla[ancilla].flags);
        add_left(block, &by_ancilla[ancilla]);
    }
    FOR_EACH_ONE (bit, syndrome.word, DRT_WORDS) {
        add_left(block, &by_syndrome_bit[bit]);
    }
    FOR_EACH_ONE (flag, flags.word, DRT_WORDS) {
        add_left(block, &by_flag[flag]);
    }
    request->flags =
        bits_and(request->flags, bits_low_ones(image->shape.flags - context->extension.random_flags));
}
