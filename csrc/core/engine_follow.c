/* Follows a recording that another revision wrote, whose replies are what the controller was told and did. */
#include "engine_states.h"
#include "engine_streams.h"
#include "stream/saved_stream.h"

/* The logical operators are X_1..X_k and then Z_1..Z_k. They are the class bits of one side after another. */
static drt_operator logical_operator(const drt_image *image, uint32_t index) {
    const drt_image_side *side = &image->sides[index / image->sides[0].class_bits];
    const drt_bits *xs = drt_image_array(image, side->recovery_x);
    const drt_bits *zs = drt_image_array(image, side->recovery_z);
    uint32_t at = side->syndrome_bits + index % side->class_bits;
    return (drt_operator){xs[at], zs[at]};
}

/* Finds the class bits by which two recoveries differ. False if they differ by more than those, and by more
 * than the checks that a lightest recovery may hold. */
static bool find_classes(const drt_context *context, drt_operator difference, uint32_t classes[2]) {
    const drt_image *image = context->image;
    uint32_t k = image->shape.logical_qubits, class_bits = image->sides[0].class_bits;
    drt_operator rest = difference;
    classes[0] = classes[1] = 0;
    for (uint32_t index = 0; index < 2 * k; index++) {
        if (drt_operators_anticommute(difference, logical_operator(image, (index + k) % (2 * k)))) {
            classes[index / class_bits] |= UINT32_C(1) << index % class_bits;
            rest = drt_operator_product(rest, logical_operator(image, index));
        }
    }
    if (drt_lightens_recoveries(&context->settings)) {
        rest = drt_lighten(&context->lightest, rest);
    }
    return drt_operator_is_identity(rest);
}

static bool follow_stream(drt_engine *engine, drt_reader own, drt_reader recorded) {
    drt_reply start;
    drt_read_start(&own, &start.kind, &start.block, &start.sequence);
    uint32_t slot = drt_block_table_find(&engine->blocks, start.block)->slot;
    return start.kind == DRT_REPLY_OBSERVABLES && slot != DRT_NO_SLOT &&
           drt_stream_follow(&engine->streams->context, drt_block_table_at(&engine->blocks, slot), recorded);
}

bool drt_engine_follow(drt_engine *engine, const uint8_t *own_frame, size_t own_bytes,
                       const uint8_t *recorded_frame, size_t recorded_bytes) {
    if (engine->streams) {
        return follow_stream(engine, (drt_reader){own_frame, own_bytes, false},
                             (drt_reader){recorded_frame, recorded_bytes, false});
    }
    const drt_image *image = engine->context.image;
    drt_reply own, recorded;
    if (drt_decode_reply(own_frame, own_bytes, &own) != DRT_OK ||
        drt_decode_reply(recorded_frame, recorded_bytes, &recorded) != DRT_OK) {
        return false;
    }
    uint32_t slot = drt_block_table_find(&engine->blocks, own.block)->slot;
    drt_operator difference = {bits_xor(own.x, recorded.x), bits_xor(own.z, recorded.z)};
    uint32_t classes[2];
    if (slot == DRT_NO_SLOT || own.kind < DRT_REPLY_MEASURE || own.kind > DRT_REPLY_RESULT ||
        own.kind != recorded.kind || own.block != recorded.block || own.sequence != recorded.sequence ||
        own.checks != recorded.checks || !find_classes(&engine->context, difference, classes)) {
        return false;
    }
    /* The history keeps its own opinion, which the next stop or the readout then makes good. */
    drt_block *block = drt_block_table_at(&engine->blocks, slot);
    for (uint32_t index = 0; index < image->side_count; index++) {
        drt_block_side *state = &block->sides[index];
        state->told.logical_class ^= classes[index];
        state->frame.logical_class ^= classes[index];
    }
    block->last_reply = recorded;
    return true;
}
