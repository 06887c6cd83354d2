#include "engine_streams.h"

static void write_hello(const drt_engine *engine, const drt_request *request, drt_writer *writer) {
    const drt_stream_context *context = &engine->streams->context;
    drt_engine_start_hello(engine, request, 6, writer);
    drt_write_entry(writer, "effort", context->effort);
    drt_write_entry(writer, "max_piece_bits", DRT_MAX_PIECE_BITS);
    drt_write_text(writer, "takes_evidence");
    drt_write_bool(writer, context->experiment.program.measurements != 0);
    drt_write_entry(writer, "max_heralds", DRT_MAX_HERALDS);
    drt_write_entry(writer, "max_doubts", DRT_MAX_DOUBTS);
    drt_write_entry(writer, "doubts_kept", context->soft_capacity);
    drt_write_raw(writer, context->experiment.description, context->experiment.description_bytes);
}

/* Returns NULL if the arena only adds up sizes. */
static drt_engine *lay_out(drt_stream_context context, uint32_t max_streams, drt_arena *arena) {
    const drt_graph *graph = context.experiment.graph;
    drt_engine *engine = drt_arena_take(arena, sizeof *engine);
    drt_streams *streams = drt_arena_take(arena, sizeof *streams);
    void *scratch = drt_arena_take(arena, drt_graph_search_bytes(graph));
    context.trace = drt_arena_take(arena, sizeof *context.trace);
    drt_block_table table;
    drt_block_table_init(&table, max_streams, context.stream_bytes, arena);
    if (engine) {
        context.search = drt_graph_search_init(graph, context.effort, scratch);
        *streams = (drt_streams){context,
                                 drt_decode_stream_request,
                                 drt_stream_is_repeat,
                                 drt_stream_carry_out,
                                 drt_encode_stream_reply,
                                 write_hello};
        *engine = (drt_engine){.blocks = table, .streams = streams};
    }
    return engine;
}

drt_status drt_engine_set_up_streams(const drt_experiment *experiment, uint32_t effort, uint32_t max_streams,
                                     void *storage, size_t *storage_bytes, drt_engine **engine) {
    if (effort < DRT_LEAST_EFFORT || effort > DRT_MOST_EFFORT || max_streams < 1 ||
        max_streams > DRT_MAX_STATES) {
        return DRT_ERROR_BAD_SETTINGS;
    }
    DRT_ASSERT(experiment->observables <= DRT_MAX_BITS);
    drt_stream_context context = {.experiment = *experiment, .effort = effort};
    drt_stream_lay_out(&context);
    drt_arena arena = drt_arena_for_sizes();
    lay_out(context, max_streams, &arena);
    if (arena.used > SIZE_MAX / 2) {
        return DRT_ERROR_BAD_SETTINGS;
    }
    if (!storage) {
        *storage_bytes = (size_t)arena.used;
        return DRT_OK;
    }
    if (*storage_bytes < arena.used) {
        return DRT_ERROR_STORAGE_TOO_SMALL;
    }
    arena = drt_arena_in(storage);
    *engine = lay_out(context, max_streams, &arena);
    return DRT_OK;
}
