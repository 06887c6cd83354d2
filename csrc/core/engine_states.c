/* A block as a saved state. Its exact part is its history and a number for each side, since the stable part
 * holds all else exactly. A stream is passed on to stream/saved_stream.c. */
#include "engine_states.h"

#include "base/checksum.h"
#include "block/resume.h"
#include "engine_streams.h"
#include "history/saved_history.h"
#include "search/odds.h"
#include "stream/saved_stream.h"

enum { STATE_OF_BLOCK = 0 };
enum { BLOCK_FIELDS = 10, TRACKING_FIELDS_BEFORE_SIDES = 2, SIDE_FIELDS = 11, ROUND_FIELDS_BEFORE_KEYS = 2 };
enum { MAX_NUMBER_BYTES = 9, BITS_HEADER_BYTES = 2 };

static uint32_t key_bits(const drt_image_side *side) {
    return side->syndrome_bits + side->flag_bits;
}

/* A block whose rounds need tracking has one more, and so has one whose CNOT can be delayed. */
static uint16_t block_fields(const drt_context *context) {
    return (uint16_t)(BLOCK_FIELDS + (context->extension.tracking.count != 0) + drt_delays_cnot(context));
}

/* Without history, the chance that the frame is wrong. With it, the frame's class: the stable part has the
 * decoder's best opinion there, which under `answer_first` the controller is not told. */
static uint32_t *exact_number(const drt_context *context, drt_block *block, uint32_t side) {
    return drt_keeps_history(&context->settings) ? &block->sides[side].frame.logical_class
                                                 : &block->sides[side].error_ppb;
}

#define EXACT_NUMBERS_BYTES (2 * sizeof(uint32_t))

static size_t exact_bytes(const drt_context *context) {
    return EXACT_NUMBERS_BYTES +
           (drt_keeps_history(&context->settings) ? drt_saved_history_bytes(context->worker) : 0);
}

uint64_t drt_engine_state_layout(const drt_engine *engine) {
    if (engine->streams) {
        return drt_stream_graph_checksum(&engine->streams->context);
    }
    const drt_image *image = engine->context.image;
    uint64_t sizes[] = {DRT_DECODER_REVISION, exact_bytes(&engine->context)};
    uint64_t layout = drt_checksum(sizes, sizeof sizes, 0);
    /* A history names faults by their places in the image, and what it finds depends on their pairs. */
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_span faults = image->sides[side].faults, pairs = engine->context.extension.pairs[side];
        layout = drt_checksum(drt_image_array(image, faults), (size_t)faults.count * sizeof(drt_image_fault),
                              layout);
        layout =
            drt_checksum(drt_image_array(image, pairs), (size_t)pairs.count * sizeof(drt_image_pair), layout);
    }
    return layout;
}

size_t drt_engine_max_saved_bytes(const drt_engine *engine) {
    if (engine->streams) {
        return drt_stream_max_saved_bytes(&engine->streams->context);
    }
    const drt_context *context = &engine->context;
    const drt_image *image = context->image;
    size_t rounds = drt_max_counted_rounds(context);
    size_t bytes = DRT_MAX_REQUEST_BYTES + DRT_MAX_REPLY_BYTES + exact_bytes(context) +
                   (BLOCK_FIELDS + rounds * ROUND_FIELDS_BEFORE_KEYS) * MAX_NUMBER_BYTES;
    for (const drt_image_side *side = image->sides; side < image->sides + image->side_count; side++) {
        size_t key_bytes = BITS_HEADER_BYTES + (key_bits(side) + 7) / 8;
        bytes +=
            SIDE_FIELDS * MAX_NUMBER_BYTES + (3 + rounds) * key_bytes; /* Two syndromes, and the flags. */
    }
    if (context->extension.tracking.count) {
        /* The ancillas and a flag, and each side's syndrome and class. */
        bytes += (1 + image->side_count) * (BITS_HEADER_BYTES + sizeof(drt_bits) + MAX_NUMBER_BYTES);
    }
    return bytes + (drt_delays_cnot(context) ? MAX_NUMBER_BYTES : 0);
}

/* ---- Saving ---- */

static void write_last_exchange(drt_writer *writer, const drt_shape *shape, const drt_block *block) {
    uint8_t request[DRT_MAX_REQUEST_BYTES], reply[DRT_MAX_REPLY_BYTES];
    drt_write_bytes(writer, request, drt_encode_remembered_request(shape, &block->last_request, request));
    drt_writer reply_writer = {reply, sizeof reply, 0};
    drt_encode_reply(shape, &block->last_reply, &reply_writer);
    drt_write_bytes(writer, reply, reply_writer.length);
}

static void write_side(drt_writer *writer, const drt_context *context, drt_block *block, uint32_t side) {
    const drt_image_side *layout = &context->image->sides[side];
    const drt_block_side *state = &block->sides[side];
    uint32_t logical_class =
        drt_keeps_history(&context->settings)
            ? drt_history_estimate(context->worker, drt_block_history(context, block), side).logical_class
            : state->frame.logical_class;
    drt_write_array(writer, SIDE_FIELDS);
    drt_write_bits(writer, &state->frame.syndrome, key_bits(layout));
    drt_write_unsigned(writer, logical_class);
    drt_write_bits(writer, &state->told.syndrome, key_bits(layout));
    drt_write_unsigned(writer, state->told.logical_class);
    drt_write_bits(writer, &state->flags, key_bits(layout));
    drt_write_bool(writer, state->awaits_reference);
    drt_write_bool(writer, state->was_flagged);
    drt_write_unsigned(writer, state->accepted_round);
    drt_write_unsigned(writer, state->answer.weight);
    drt_write_unsigned(writer, state->answer.path);
    drt_write_bool(writer, state->answer.guess);
}

static void write_round(drt_writer *writer, const drt_image *image, const drt_block *block, uint32_t round) {
    const drt_stop_rule *rule = &block->rule;
    drt_write_array(writer, (uint16_t)(ROUND_FIELDS_BEFORE_KEYS + image->side_count));
    drt_write_bool(writer, round && rule->changes >> (round - 1) & 1);
    drt_write_unsigned(writer, (uint32_t)(rule->flagged_before[round + 1] - rule->flagged_before[round]));
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_bits key = drt_block_measures(block, side) ? block->rounds[round][side] : (drt_bits){{0}};
        drt_write_bits(writer, &key, key_bits(&image->sides[side]));
    }
}

static void write_tracking(drt_writer *writer, const drt_context *context, const drt_block *block) {
    const drt_image *image = context->image;
    drt_write_array(writer, (uint16_t)(TRACKING_FIELDS_BEFORE_SIDES + 2 * image->side_count));
    drt_write_bool(writer, block->in_mid_pair);
    drt_write_bits(writer, &block->ancillas, context->extension.unreset_ancillas);
    for (uint32_t side = 0; side < image->side_count; side++) {
        drt_write_bits(writer, &block->sides[side].byproduct.syndrome, key_bits(&image->sides[side]));
        drt_write_unsigned(writer, block->sides[side].byproduct.logical_class);
    }
}

static drt_saved_state save_block(const drt_engine *engine, uint32_t slot, uint8_t *destination) {
    const drt_context *context = &engine->context;
    const drt_image *image = context->image;
    drt_block *block = drt_block_table_at(&engine->blocks, slot);
    drt_writer writer = {destination, drt_engine_max_saved_bytes(engine) - exact_bytes(context), 0};
    drt_block_decode_accepted(context, block);
    drt_write_array(&writer, block_fields(context));
    drt_write_unsigned(&writer, STATE_OF_BLOCK);
    drt_write_unsigned(&writer, block->last_request.block);
    drt_write_unsigned(&writer, block->sequence);
    write_last_exchange(&writer, &image->shape, block);
    drt_write_unsigned(&writer, block->tracked ? DRT_TRACKED : DRT_APPLIED);
    drt_write_unsigned(&writer, block->wanted);
    drt_write_unsigned(&writer, block->rule.budget);
    drt_write_array(&writer, (uint16_t)image->side_count);
    for (uint32_t side = 0; side < image->side_count; side++) {
        write_side(&writer, context, block, side);
    }
    drt_write_array(&writer, block->rule.rounds);
    for (uint32_t round = 0; round < block->rule.rounds; round++) {
        write_round(&writer, image, block, round);
    }
    if (context->extension.tracking.count) {
        write_tracking(&writer, context, block);
    }
    if (drt_delays_cnot(context)) {
        drt_write_unsigned(&writer, block->cycles_before_cnot);
    }
    DRT_ASSERT(writer.length <= writer.capacity);
    uint8_t *exact = destination + writer.length;
    uint32_t numbers[2] = {*exact_number(context, block, 0), *exact_number(context, block, 1)};
    drt_copy(exact, numbers, EXACT_NUMBERS_BYTES);
    if (drt_keeps_history(&context->settings)) {
        drt_history_save(context->worker, drt_block_history(context, block), exact + EXACT_NUMBERS_BYTES);
    }
    return (drt_saved_state){destination, writer.length, exact, exact_bytes(context)};
}

drt_saved_state drt_engine_save_state(const drt_engine *engine, uint32_t slot, uint8_t *destination) {
    if (!engine->streams) {
        return save_block(engine, slot, destination);
    }
    drt_writer writer = {destination, drt_engine_max_saved_bytes(engine), 0};
    drt_stream_save(&engine->streams->context, drt_block_table_at(&engine->blocks, slot), &writer);
    DRT_ASSERT(writer.length <= writer.capacity);
    return (drt_saved_state){destination, writer.length, destination + writer.length, 0};
}

/* ---- Loading. After a failure every read gives zero, which is in range for every field. ---- */

static uint32_t read_up_to(drt_reader *reader, uint64_t highest) {
    uint64_t value = drt_read_unsigned(reader);
    return (uint32_t)(value <= highest ? value : pack_fail(reader));
}

static drt_bits read_key(drt_reader *reader, const drt_image_side *layout, drt_bits allowed) {
    drt_bits key;
    drt_require(reader, drt_read_bits(reader, &key) == (key_bits(layout) + 7) / 8);
    drt_require(reader, bits_within(key, allowed));
    return key;
}

static drt_pauli read_pauli(drt_reader *reader, const drt_side_context *side) {
    drt_bits syndrome = read_key(reader, side->space.side, side->space.syndrome_mask);
    return (drt_pauli){syndrome, read_up_to(reader, drt_low_ones(side->space.side->class_bits))};
}

static void read_last_exchange(drt_reader *reader, const drt_shape *shape, uint64_t id, drt_block *block) {
    drt_request *request = &block->last_request;
    drt_reply *reply = &block->last_reply;
    drt_reader frame = drt_read_bytes(reader);
    drt_require(reader, drt_decode_remembered_request(shape, frame, request));
    frame = drt_read_bytes(reader);
    drt_require(reader, drt_decode_reply(frame.at, frame.left, reply) == DRT_OK);
    drt_require(reader, reply->kind >= DRT_REPLY_MEASURE && reply->kind <= DRT_REPLY_RESULT);
    drt_require(reader, request->block == id && reply->block == id && reply->sequence == request->sequence);
}

static void read_phase(drt_reader *reader, const drt_context *context, drt_block *block) {
    block->tracked = read_up_to(reader, DRT_TRACKED) == DRT_TRACKED;
    block->wanted = (uint8_t)read_up_to(reader, DRT_BOTH);
    drt_stop_rule_start(&block->rule, read_up_to(reader, context->t));
}

static void read_side(drt_reader *reader, const drt_side_context *side, drt_block_side *state) {
    drt_require(reader, drt_read_array(reader) == SIDE_FIELDS);
    state->frame = read_pauli(reader, side);
    state->told = read_pauli(reader, side);
    state->flags = read_key(reader, side->space.side, side->flag_mask);
    state->awaits_reference = drt_read_bool(reader);
    state->was_flagged = drt_read_bool(reader);
    state->accepted_round = (uint8_t)read_up_to(reader, UINT8_MAX);
    state->answer.weight = (uint8_t)read_up_to(reader, UINT8_MAX);
    state->answer.path = (uint8_t)read_up_to(reader, DRT_PATH_CANONICAL);
    state->answer.guess = drt_read_bool(reader);
}

/* The stop rule takes the round again, and must not stop. That also bounds the number of rounds. */
static void read_round(drt_reader *reader, const drt_context *context, drt_block *block) {
    drt_require(reader, drt_read_array(reader) == ROUND_FIELDS_BEFORE_KEYS + context->image->side_count);
    bool changed = drt_read_bool(reader);
    uint32_t flagged_faults = read_up_to(reader, block->rule.budget + 1u);
    for (uint32_t index = 0; index < context->image->side_count; index++) {
        const drt_side_context *side = &context->sides[index];
        drt_bits key_mask = bits_xor(side->space.syndrome_mask, side->flag_mask);
        block->rounds[block->rule.rounds][index] = read_key(reader, side->space.side, key_mask);
    }
    drt_run run;
    drt_require(reader,
                block->wanted && !drt_block_count_round(context, block, changed, flagged_faults, &run));
}

static void read_tracking(drt_reader *reader, const drt_context *context, drt_block *block) {
    uint32_t ancillas = context->extension.unreset_ancillas;
    drt_require(reader,
                drt_read_array(reader) == TRACKING_FIELDS_BEFORE_SIDES + 2 * context->image->side_count);
    block->in_mid_pair = drt_read_bool(reader);
    drt_require(reader, !block->in_mid_pair || (context->pairs_rounds && block->wanted));
    drt_require(reader, drt_read_bits(reader, &block->ancillas) == (ancillas + 7) / 8);
    drt_require(reader, bits_within(block->ancillas, bits_low_ones(ancillas)));
    for (uint32_t side = 0; side < context->image->side_count; side++) {
        block->sides[side].byproduct = read_pauli(reader, &context->sides[side]);
    }
}

static bool read_stable_part(const drt_context *context, const drt_saved_state *saved, drt_block *block) {
    drt_reader reader = {saved->stable, saved->stable_bytes, false};
    drt_fill(block, 0, context->history_offset);
    drt_require(&reader, drt_read_array(&reader) == block_fields(context));
    drt_require(&reader, drt_read_unsigned(&reader) == STATE_OF_BLOCK);
    uint64_t id = drt_read_unsigned(&reader);
    block->sequence = drt_read_unsigned(&reader);
    read_last_exchange(&reader, &context->image->shape, id, block);
    drt_require(&reader, block->sequence >= block->last_request.sequence);
    read_phase(&reader, context, block);
    drt_require(&reader, drt_read_array(&reader) == context->image->side_count);
    for (uint32_t side = 0; side < context->image->side_count; side++) {
        read_side(&reader, &context->sides[side], &block->sides[side]);
    }
    for (uint64_t rounds = drt_read_array(&reader); rounds && !reader.failed; rounds--) {
        read_round(&reader, context, block);
    }
    if (context->extension.tracking.count) {
        read_tracking(&reader, context, block);
    }
    if (drt_delays_cnot(context)) {
        block->cycles_before_cnot = (uint8_t)read_up_to(&reader, drt_cycles_before_cnot(context));
    }
    return !reader.failed && !reader.left && drt_block_phase_is_sound(context, block);
}

static bool read_exact_part(const drt_context *context, const drt_saved_state *saved, drt_block *block) {
    if (saved->exact_bytes != exact_bytes(context)) {
        return false;
    }
    uint32_t numbers[2];
    drt_copy(numbers, saved->exact, EXACT_NUMBERS_BYTES);
    bool has_history = drt_keeps_history(&context->settings);
    for (uint32_t side = 0; side < context->image->side_count; side++) {
        if (numbers[side] >
            (has_history ? drt_low_ones(context->image->sides[side].class_bits) : DRT_BILLION / 2)) {
            return false;
        }
        *exact_number(context, block, side) = numbers[side];
    }
    return !has_history || drt_history_load(context->worker, drt_block_history(context, block),
                                            saved->exact + EXACT_NUMBERS_BYTES);
}

static bool load_block(const drt_context *context, const drt_saved_state *saved, drt_block *block) {
    if (!read_stable_part(context, saved, block)) {
        return false;
    }
    if (saved->exact) {
        return read_exact_part(context, saved, block);
    }
    drt_block_restart_history(context, block);
    return true;
}

drt_status drt_engine_load_state(drt_engine *engine, const drt_saved_state *saved) {
    drt_block_table *table = &engine->blocks;
    if (table->count == table->capacity) {
        return DRT_ERROR_TOO_MANY_BLOCKS;
    }
    void *state = drt_block_table_at(table, drt_block_table_next_slot(table));
    drt_reader stable = {saved->stable, saved->stable_bytes, false};
    if (engine->streams ? !drt_stream_load(&engine->streams->context, stable, state)
                        : !load_block(&engine->context, saved, state)) {
        return DRT_ERROR_MALFORMED;
    }
    uint64_t id = ((const drt_conversation *)state)->last_request.block;
    drt_block_entry *entry = drt_block_table_find(table, id);
    if (entry->slot != DRT_NO_SLOT) {
        return DRT_ERROR_BLOCK_EXISTS;
    }
    drt_block_table_insert(table, entry, id);
    return DRT_OK;
}

void drt_engine_close_all(drt_engine *engine) {
    drt_block_table *table = &engine->blocks;
    for (size_t at = 0; table->count; at++) {
        DRT_ASSERT(at >> table->entry_bits == 0);
        while (table->entries[at].slot != DRT_NO_SLOT) {
            if (!engine->streams) {
                drt_block_close(&engine->context, drt_block_table_at(table, table->entries[at].slot));
            }
            drt_block_table_remove(table, &table->entries[at]);
        }
    }
}
