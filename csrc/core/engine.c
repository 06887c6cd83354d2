/* From a request to its block or stream, and back: their numbers, sequence numbers and repeats. */
#include "engine_streams.h"

_Static_assert(offsetof(drt_block, sequence) == offsetof(drt_conversation, sequence) &&
                   offsetof(drt_block, last_request) == offsetof(drt_conversation, last_request) &&
                   offsetof(drt_block, last_reply) == offsetof(drt_conversation, last_reply),
               "A block starts with a conversation.");

/* A drt_block or a drt_stream, or NULL. */
DRT_INLINE void *find_state(const drt_engine *engine, uint64_t id) {
    uint32_t slot = drt_block_table_find(&engine->blocks, id)->slot;
    return slot == DRT_NO_SLOT ? NULL : drt_block_table_at(&engine->blocks, slot);
}

static bool is_open_request(const drt_request *request) {
    return request->kind == DRT_REQUEST_OPEN || request->kind == DRT_REQUEST_OPEN_STREAM;
}

static drt_status check_sequence(const void *state, uint64_t sequence) {
    uint64_t last = ((const drt_conversation *)state)->sequence;
    return sequence == last + 1 ? DRT_OK
           : sequence > last    ? DRT_ERROR_SEQUENCE_GAP
           : sequence < last    ? DRT_ERROR_SEQUENCE_STALE
                                : DRT_ERROR_SEQUENCE_CONFLICT;
}

DRT_INLINE bool is_repeat(const drt_engine *engine, const void *state, const drt_request *request,
                          const drt_piece *piece) {
    const drt_request *last = &((const drt_conversation *)state)->last_request;
    DRT_ASSERT(last->block == request->block);
    return request->sequence == last->sequence &&
           (engine->streams ? engine->streams->is_repeat(state, request, piece)
                            : drt_same_request(request, last));
}

/* The client chooses the first sequence number, so that a rival's open is not taken for a repeat. */
static drt_status check_open(const drt_engine *engine, const void *state, const drt_request *request) {
    uint64_t fingerprint = engine->streams ? engine->streams->context.experiment.fingerprint
                                           : engine->context.image->fingerprint;
    if (request->fingerprint && request->fingerprint != fingerprint) {
        return DRT_ERROR_WRONG_FINGERPRINT;
    }
    if (state) {
        return DRT_ERROR_BLOCK_EXISTS;
    }
    if (request->sequence > INT64_MAX) {
        return DRT_ERROR_BAD_VALUE;
    }
    return engine->blocks.count == engine->blocks.capacity ? DRT_ERROR_TOO_MANY_BLOCKS : DRT_OK;
}

/* The gate takes a sequence number of each block, so that neither's next round can overtake it. */
static drt_status cnot(drt_engine *engine, drt_block *control, const drt_request *request) {
    drt_block *target = find_state(engine, request->target);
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

DRT_INLINE drt_status carry_out_on_block(drt_engine *engine, drt_block *block, const drt_request *request,
                                         drt_reply *reply) {
    const drt_context *context = &engine->context;
    switch (request->kind) {
    case DRT_REQUEST_OPEN:
        return drt_block_open(context, block, request->option);
    case DRT_REQUEST_ROUND:
        return drt_block_round(context, block, request, reply);
    case DRT_REQUEST_PREPARE:
        return drt_block_prepare(context, block, request->option);
    case DRT_REQUEST_GATE:
        return drt_block_gate(context, block, request->option);
    case DRT_REQUEST_CNOT:
        return cnot(engine, block, request);
    case DRT_REQUEST_SETTLE:
        return drt_block_settle(context, block, reply);
    default:
        DRT_ASSERT(request->kind == DRT_REQUEST_READOUT);
        return drt_block_readout(context, block, request, reply);
    }
}

DRT_INLINE drt_status carry_out(drt_engine *engine, void *state, const drt_request *request,
                                const drt_piece *piece, drt_reply *reply) {
    if (engine->streams) {
        return engine->streams->carry_out(&engine->streams->context, state, request, piece, reply);
    }
    drt_status status = carry_out_on_block(engine, state, request, reply);
    if (status == DRT_OK) {
        reply->checks = ((const drt_block *)state)->wanted;
    }
    return status;
}

/* Closing what is not open succeeds, so that a repeat needs no memory of it. */
static bool close_state(drt_engine *engine, void *state, const drt_request *request, drt_reply *reply) {
    drt_status status =
        state && request->kind == DRT_REQUEST_CLOSE ? check_sequence(state, request->sequence) : DRT_OK;
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
        return false;
    }
    reply->kind = DRT_REPLY_CLOSED;
    if (state) {
        if (!engine->streams) {
            drt_block_close(&engine->context, state);
        }
        drt_block_table_remove(&engine->blocks, drt_block_table_find(&engine->blocks, request->block));
    }
    return state != NULL;
}

drt_status drt_engine_refuse(const drt_engine *engine, const drt_request *request, drt_status status,
                             drt_reply *reply) {
    DRT_ASSERT(status != DRT_OK && status < DRT_ERROR_NOT_AN_IMAGE);
    const drt_conversation *state = status == DRT_ERROR_MALFORMED ? NULL : find_state(engine, request->block);
    *reply = (drt_reply){.kind = DRT_REPLY_ERROR,
                         .status = status,
                         .block = request->block,
                         .sequence = request->sequence,
                         .expected_sequence = state ? state->sequence + 1 : 0};
    return status;
}

uint32_t drt_engine_named_states(const drt_request *request, uint64_t ids[DRT_MAX_NAMED_STATES]) {
    ids[0] = request->block;
    ids[1] = request->target;
    return request->kind == DRT_REQUEST_CNOT ? 2 : 1;
}

uint32_t drt_engine_reached_states(const drt_engine *engine, const drt_request *request,
                                   uint64_t ids[DRT_MAX_REACHED_STATES]) {
    uint32_t named = drt_engine_named_states(request, ids), count = named;
    for (uint32_t i = 0; engine->context.worker && i < named; i++) {
        drt_block *block = find_state(engine, ids[i]);
        for (uint32_t link = 0; block && link < DRT_MAX_LINKS; link++) {
            const drt_link_intake *intake = &drt_block_history(&engine->context, block)->intake.links[link];
            if (intake->is_live) {
                ids[count++] = intake->receiver;
            }
        }
    }
    return count;
}

bool drt_engine_work(drt_engine *engine, uint32_t steps) {
    return drt_keeps_history(&engine->context.settings) && drt_worker_run(engine->context.worker, steps);
}

drt_backlog drt_engine_backlog(const drt_engine *engine) {
    return engine->context.worker ? engine->context.worker->backlog : (drt_backlog){0};
}

DRT_INLINE drt_status decode(const drt_engine *engine, const uint8_t *frame, size_t frame_bytes,
                             drt_request *request, drt_piece *piece, drt_evidence *evidence) {
    return engine->streams
               ? engine->streams->decode(frame, frame_bytes, request, piece, evidence)
               : drt_decode_request(&engine->context.image->shape, frame, frame_bytes, request, evidence);
}

bool drt_engine_may_change(const drt_engine *engine, const uint8_t *frame, size_t frame_bytes,
                           drt_request *request) {
    drt_piece piece;
    drt_evidence evidence;
    bool may_change = false;
    if (decode(engine, frame, frame_bytes, request, &piece, &evidence) == DRT_OK &&
        request->kind != DRT_REQUEST_HELLO && request->kind != DRT_REQUEST_STATS) {
        const void *state = find_state(engine, request->block);
        may_change = state ? !is_repeat(engine, state, request, &piece) : is_open_request(request);
    }
    request->evidence = NULL;
    return may_change;
}

/* Whether it is a request that opens or advances a state of this engine. */
static bool is_carried_out(const drt_engine *engine, uint32_t kind) {
    return engine->streams ? kind >= DRT_REQUEST_OPEN_STREAM && kind <= DRT_REQUEST_OBSERVABLES
                           : drt_advances_block(kind);
}

/* Inlined after so many checks, GCC takes it for rare and copies with slow string instructions: 15 ns more.
 */
__attribute__((noinline)) static void remember(drt_conversation *state, const drt_request *request,
                                               const drt_reply *reply) {
    state->sequence = request->sequence;
    state->last_reply = *reply;
    drt_remember_request(&state->last_request, request);
}

/* Returns whether the engine changed. Only an engine of streams looks at `piece`. */
static bool execute(drt_engine *engine, const drt_request *request, const drt_piece *piece,
                    drt_reply *reply) {
    drt_block_table *table = &engine->blocks;
    drt_conversation *state = find_state(engine, request->block);
    drt_clear(reply, sizeof *reply);
    reply->kind = DRT_REPLY_MEASURE;
    reply->block = request->block;
    reply->sequence = request->sequence;
    drt_status status;
    if (request->kind == DRT_REQUEST_CLOSE || request->kind == DRT_REQUEST_RECLAIM) {
        return close_state(engine, state, request, reply);
    } else if (!is_carried_out(engine, request->kind)) {
        status = DRT_ERROR_UNKNOWN_REQUEST;
    } else if (state && is_repeat(engine, state, request, piece)) {
        *reply = state->last_reply;
        return false;
    } else if (is_open_request(request)) {
        status = check_open(engine, state, request);
        state = status == DRT_OK ? drt_block_table_at(table, drt_block_table_next_slot(table)) : NULL;
    } else {
        status = state ? check_sequence(state, request->sequence) : DRT_ERROR_UNKNOWN_BLOCK;
    }
    if (status == DRT_OK) {
        status = carry_out(engine, state, request, piece, reply);
    }
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
        return false;
    }
    if (is_open_request(request)) {
        drt_block_table_insert(table, drt_block_table_find(table, request->block), request->block);
    }
    DRT_ASSERT(reply->status == DRT_OK && reply->block == request->block &&
               reply->sequence == request->sequence);
    remember(state, request, reply);
    return true;
}

drt_status drt_engine_execute(drt_engine *engine, const drt_request *request, drt_reply *reply) {
    static const drt_piece empty = {0};
    execute(engine, request, &empty, reply);
    return (drt_status)reply->status;
}

static void write_switch(drt_writer *writer, const char *name, bool value) {
    drt_write_text(writer, name);
    drt_write_bool(writer, value);
}

void drt_engine_start_hello(const drt_engine *engine, const drt_request *request, uint16_t more,
                            drt_writer *writer) {
    drt_shape shape = drt_engine_shape(engine);
    drt_start_frame(writer, DRT_REPLY_HELLO, request->block, request->sequence, 7);
    drt_write_unsigned(writer, DRT_PROTOCOL_VERSION);
    drt_write_unsigned(writer, shape.qubits);
    drt_write_unsigned(writer, shape.logical_qubits);
    drt_write_unsigned(writer, shape.checks);
    drt_write_unsigned(writer, shape.flags);
    drt_write_map(writer, (uint16_t)(3 + more));
    drt_write_entry(writer, "max_blocks", engine->blocks.capacity);
    drt_write_entry(writer, "max_request_bytes", DRT_MAX_REQUEST_BYTES);
    write_switch(writer, "takes_fingerprint", true);
}

enum { KEYS_OF_EVIDENCE = 5 };

static void announce_evidence(const drt_context *context, drt_writer *writer) {
    bool takes_evidence = drt_keeps_history(&context->settings) && context->extension.wrong_bits.count;
    write_switch(writer, "takes_settle", !drt_has_timed_guard(context));
    write_switch(writer, "takes_evidence", takes_evidence);
    drt_write_entry(writer, "herald_sites", context->extension.sites.count);
    drt_write_entry(writer, "max_heralds", DRT_MAX_HERALDS);
    drt_write_entry(writer, "max_doubts", DRT_MAX_DOUBTS);
}

static void write_hello(const drt_engine *engine, const drt_request *request, drt_writer *writer) {
    const drt_image *image = engine->context.image;
    const drt_settings *settings = &engine->context.settings;
    drt_engine_start_hello(engine, request, 9 + KEYS_OF_EVIDENCE + settings->lightest_recovery, writer);
    announce_evidence(&engine->context, writer);
    drt_write_entry(writer, "t", engine->context.t);
    drt_write_entry(writer, "time", settings->time);
    drt_write_entry(writer, "rounds", settings->rounds);
    drt_write_entry(writer, "order", settings->order);
    drt_write_entry(writer, "space", settings->space);
    write_switch(writer, "history", settings->history);
    write_switch(writer, "as_published", settings->as_published);
    write_switch(writer, "answer_first", settings->answer_first);
    if (settings->lightest_recovery) {
        write_switch(writer, "lightest_recovery", true);
    }
    drt_write_entry(writer, "max_rounds", drt_max_rounds(&engine->context));
    drt_write_raw(writer, drt_image_array(image, image->description), (size_t)image->description.count);
}

size_t drt_engine_description_bytes(const drt_engine *engine) {
    return engine->streams ? engine->streams->context.experiment.description_bytes
                           : (size_t)engine->context.image->description.count;
}

DRT_INLINE void write_reply(const drt_engine *engine, const drt_reply *reply, drt_writer *writer) {
    static const drt_shape no_shape = {0};
    const drt_streams *streams = engine->streams;
    if (!streams) {
        drt_encode_reply(&engine->context.image->shape, reply, writer);
    } else if (reply->kind == DRT_REPLY_CLOSED || reply->kind == DRT_REPLY_ERROR) {
        drt_encode_reply(&no_shape, reply, writer);
    } else {
        const drt_stream *stream = find_state(engine, reply->block);
        DRT_ASSERT(stream && stream->conversation.sequence == reply->sequence);
        streams->write_reply(streams->context.experiment.observables, reply, &stream->last_answer, writer);
    }
}

void drt_engine_write_reply(const drt_engine *engine, const drt_reply *reply, drt_writer *writer) {
    write_reply(engine, reply, writer);
}

bool drt_engine_answer(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, drt_request *request,
                       drt_reply *reply, drt_writer *writer) {
    drt_piece piece;
    drt_evidence evidence;
    drt_status status = decode(engine, frame, frame_bytes, request, &piece, &evidence);
    bool changed = false;
    if (status != DRT_OK) {
        drt_engine_refuse(engine, request, status, reply);
    } else if (request->kind == DRT_REQUEST_HELLO) {
        *reply = (drt_reply){.kind = DRT_REPLY_HELLO};
        engine->streams ? engine->streams->write_hello(engine, request, writer)
                        : write_hello(engine, request, writer);
        return false;
    } else {
        changed = execute(engine, request, &piece, reply);
    }
    request->evidence = NULL;
    write_reply(engine, reply, writer);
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
