/* Follows a recording that another revision wrote, whose replies are what the controller was told and did. */
#include "engine_states.h"
#include "engine_streams.h"
#include "stream/saved_stream.h"

#define CLASS_BITS 32 /* Of one side, at most. */

/* A Pauli operator, with the class bits whose recoveries have been multiplied into it: side 1's above 0's. */
typedef struct {
    drt_bits x, z;
    uint64_t classes;
} product;

static product times(product a, const product *b) {
    return (product){bits_xor(a.x, b->x), bits_xor(a.z, b->z), a.classes ^ b->classes};
}

/* Whether `a` has the first factor of `row`, counting all the X factors before the Z factors. */
static bool has_leading_factor(const product *a, const product *row) {
    const drt_bits *own = bits_any(row->x) ? &a->x : &a->z, *other = bits_any(row->x) ? &row->x : &row->z;
    for (uint32_t word = 0; word < DRT_WORDS; word++) {
        if (other->word[word]) {
            return bits_get(own, 64 * word + drt_lowest_one(other->word[word]));
        }
    }
    return false;
}

static product reduce(product rest, const product *rows, uint32_t count) {
    for (const product *row = rows; row < rows + count; row++) {
        if (has_leading_factor(&rest, row)) {
            rest = times(rest, row);
        }
    }
    return rest;
}

/* Finds, by elimination, the class bits that make up an operator. False if it is no logical operator. */
static bool find_classes(const drt_image *image, drt_bits x, drt_bits z, uint64_t *classes) {
    product rows[2 * CLASS_BITS];
    uint32_t count = 0;
    for (uint32_t index = 0; index < image->side_count; index++) {
        const drt_image_side *side = &image->sides[index];
        DRT_ASSERT(side->class_bits <= CLASS_BITS);
        const drt_bits *xs = drt_image_array(image, side->recovery_x);
        const drt_bits *zs = drt_image_array(image, side->recovery_z);
        for (uint32_t bit = 0; bit < side->class_bits; bit++, count++) {
            uint32_t at = side->syndrome_bits + bit;
            rows[count] =
                reduce((product){xs[at], zs[at], UINT64_C(1) << (CLASS_BITS * index + bit)}, rows, count);
        }
    }
    product rest = reduce((product){x, z, 0}, rows, count);
    *classes = rest.classes;
    return !bits_any(rest.x) && !bits_any(rest.z);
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
    uint64_t classes;
    if (slot == DRT_NO_SLOT || own.kind < DRT_REPLY_MEASURE || own.kind > DRT_REPLY_RESULT ||
        own.kind != recorded.kind || own.block != recorded.block || own.sequence != recorded.sequence ||
        own.checks != recorded.checks ||
        !find_classes(image, bits_xor(own.x, recorded.x), bits_xor(own.z, recorded.z), &classes)) {
        return false;
    }
    /* The history keeps its own opinion, which the next stop or the readout then makes good. */
    drt_block *block = drt_block_table_at(&engine->blocks, slot);
    for (uint32_t index = 0; index < image->side_count; index++) {
        drt_block_side *state = &block->sides[index];
        state->told.logical_class ^= (uint32_t)(classes >> (CLASS_BITS * index));
        state->frame.logical_class ^= (uint32_t)(classes >> (CLASS_BITS * index));
    }
    block->last_reply = recorded;
    return true;
}
