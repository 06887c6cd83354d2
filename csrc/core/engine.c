/* From a request to its block and back: block numbers, sequence numbers and repeats. */
#include "engine.h"

static drt_block *find_block(const drt_engine *engine, uint64_t id) {
    uint32_t slot = drt_block_table_find(&engine->blocks, id)->slot;
    return slot == DRT_NO_SLOT ? NULL : drt_block_table_at(&engine->blocks, slot);
}

static drt_status check_sequence(const drt_block *block, uint64_t sequence) {
    uint64_t last = block->sequence;
    return sequence == last + 1 ? DRT_OK
           : sequence > last    ? DRT_ERROR_SEQUENCE_GAP
           : sequence < last    ? DRT_ERROR_SEQUENCE_STALE
                                : DRT_ERROR_SEQUENCE_CONFLICT;
}

/* The client chooses the first sequence number, so that a rival's open is not taken for a repeat. */
static drt_status open_block(drt_engine *engine, const drt_request *request, drt_block **block) {
    drt_block_table *table = &engine->blocks;
    if (request->fingerprint && request->fingerprint != engine->context.image->fingerprint) {
        return DRT_ERROR_WRONG_FINGERPRINT;
    }
    if (*block) {
        return DRT_ERROR_BLOCK_EXISTS;
    }
    if (request->sequence > INT64_MAX) {
        return DRT_ERROR_BAD_VALUE;
    }
    if (table->count == table->capacity) {
        return DRT_ERROR_TOO_MANY_BLOCKS;
    }
    *block = drt_block_table_at(table, drt_block_table_next_slot(table));
    drt_status status = drt_block_open(&engine->context, *block, request->option);
    if (status == DRT_OK) {
        drt_block_table_insert(table, drt_block_table_find(table, request->block), request->block);
    }
    return status;
}

/* The gate takes a sequence number of each block, so that neither's next round can overtake it. */
static drt_status cnot(drt_engine *engine, drt_block *control, const drt_request *request) {
    drt_block *target = find_block(engine, request->target);
    if (!target || target == control) {
        return target ? DRT_ERROR_BAD_VALUE : DRT_ERROR_UNKNOWN_BLOCK;
    }
    drt_status status = check_sequence(target, request->target_sequence);
    if (status == DRT_OK) {
        status = drt_block_cnot(&engine->context, control, target);
    }
    if (status == DRT_OK) {
        target->sequence++;
    }
    return status;
}

static drt_status advance(drt_engine *engine, drt_block *block, const drt_request *request,
                          drt_reply *reply) {
    const drt_context *context = &engine->context;
    drt_status status = block ? check_sequence(block, request->sequence) : DRT_ERROR_UNKNOWN_BLOCK;
    if (status != DRT_OK) {
        return status;
    }
    switch (request->kind) {
    case DRT_REQUEST_ROUND:
        return drt_block_round(context, block, request, reply);
    case DRT_REQUEST_PREPARE:
        return drt_block_prepare(context, block, request->option);
    case DRT_REQUEST_GATE:
        return drt_block_gate(context, block, request->option);
    case DRT_REQUEST_CNOT:
        return cnot(engine, block, request);
    default:
        return drt_block_readout(context, block, request, reply);
    }
}

/* Closing a block that is not open succeeds, so that a repeat needs no memory of it. */
static bool close_block(drt_engine *engine, drt_block *block, const drt_request *request, drt_reply *reply) {
    drt_status status =
        block && request->kind == DRT_REQUEST_CLOSE ? check_sequence(block, request->sequence) : DRT_OK;
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
        return false;
    }
    reply->kind = DRT_REPLY_CLOSED;
    if (block) {
        drt_block_table_remove(&engine->blocks, drt_block_table_find(&engine->blocks, request->block));
    }
    return block != NULL;
}

drt_status drt_engine_refuse(const drt_engine *engine, const drt_request *request, drt_status status,
                             drt_reply *reply) {
    const drt_block *block = status == DRT_ERROR_MALFORMED ? NULL : find_block(engine, request->block);
    *reply = (drt_reply){.kind = DRT_REPLY_ERROR,
                         .status = status,
                         .block = request->block,
                         .sequence = request->sequence,
                         .expected_sequence = block ? block->sequence + 1 : 0};
    return status;
}

uint32_t drt_engine_named_states(const drt_request *request, uint64_t ids[DRT_MAX_NAMED_STATES]) {
    ids[0] = request->block;
    ids[1] = request->target;
    return request->kind == DRT_REQUEST_CNOT ? 2 : 1;
}

bool drt_engine_may_change(const drt_engine *engine, const drt_request *request) {
    if (request->kind == DRT_REQUEST_HELLO || request->kind == DRT_REQUEST_STATS) {
        return false;
    }
    const drt_block *block = find_block(engine, request->block);
    return block ? !drt_same_request(request, &block->last_request) : request->kind == DRT_REQUEST_OPEN;
}

/* Returns whether the engine changed. */
static bool execute(drt_engine *engine, const drt_request *request, drt_reply *reply) {
    drt_block *block = find_block(engine, request->block);
    drt_clear(reply, sizeof *reply);
    reply->kind = DRT_REPLY_MEASURE;
    reply->block = request->block;
    reply->sequence = request->sequence;
    drt_status status;
    if (request->kind == DRT_REQUEST_HELLO || request->kind >= DRT_REQUEST_STATS) {
        status = DRT_ERROR_UNKNOWN_REQUEST;
    } else if (request->kind >= DRT_REQUEST_CLOSE) {
        return close_block(engine, block, request, reply);
    } else if (block && request->sequence == block->last_request.sequence &&
               drt_same_request(request, &block->last_request)) {
        *reply = block->last_reply;
        return false;
    } else if (request->kind == DRT_REQUEST_OPEN) {
        status = open_block(engine, request, &block);
    } else {
        status = advance(engine, block, request, reply);
    }
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
        return false;
    }
    reply->checks = block->wanted;
    block->sequence = request->sequence;
    block->last_request = *request;
    block->last_reply = *reply;
    return true;
}

drt_status drt_engine_execute(drt_engine *engine, const drt_request *request, drt_reply *reply) {
    execute(engine, request, reply);
    return (drt_status)reply->status;
}

static void write_switch(drt_writer *writer, const char *name, bool value) {
    drt_write_text(writer, name);
    drt_write_bool(writer, value);
}

static void write_hello(const drt_engine *engine, const drt_request *request, drt_writer *writer) {
    const drt_image *image = engine->context.image;
    const drt_settings *settings = &engine->context.settings;
    drt_start_frame(writer, DRT_REPLY_HELLO, request->block, request->sequence, 7);
    drt_write_unsigned(writer, DRT_PROTOCOL_VERSION);
    drt_write_unsigned(writer, image->shape.qubits);
    drt_write_unsigned(writer, image->shape.logical_qubits);
    drt_write_unsigned(writer, image->shape.checks);
    drt_write_unsigned(writer, image->shape.flags);
    drt_write_map(writer, 10);
    drt_write_entry(writer, "t", engine->context.t);
    drt_write_entry(writer, "time", settings->time);
    drt_write_entry(writer, "order", settings->order);
    drt_write_entry(writer, "space", settings->space);
    write_switch(writer, "history", settings->history);
    write_switch(writer, "as_published", settings->as_published);
    drt_write_entry(writer, "max_rounds", drt_max_rounds(&engine->context));
    drt_write_entry(writer, "max_blocks", settings->max_blocks);
    drt_write_entry(writer, "max_request_bytes", DRT_MAX_REQUEST_BYTES);
    write_switch(writer, "takes_fingerprint", true);
    drt_write_raw(writer, drt_image_array(image, image->description), (size_t)image->description.count);
}

bool drt_engine_answer(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, drt_request *request,
                       drt_reply *reply, drt_writer *writer) {
    const drt_shape *shape = &engine->context.image->shape;
    drt_status status = drt_decode_request(shape, frame, frame_bytes, request);
    bool changed = false;
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
    } else if (request->kind == DRT_REQUEST_HELLO) {
        *reply = (drt_reply){.kind = DRT_REPLY_HELLO};
        write_hello(engine, request, writer);
        return false;
    } else {
        changed = execute(engine, request, reply);
    }
    drt_encode_reply(shape, reply, writer);
    return changed;
}

size_t drt_engine_handle(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, uint8_t *reply,
                         size_t capacity) {
    drt_request request;
    drt_reply fields;
    drt_writer writer = {reply, capacity, 0};
    drt_engine_answer(engine, frame, frame_bytes, &request, &fields, &writer);
    return writer.length;
}
