#include "stream/saved_stream.h"

#include "base/checksum.h"
#include "stream/open_end.h"

enum { STATE_OF_STREAM = 1, STREAM_FIELDS = 18, MAX_NUMBER_BYTES = 9 };
enum { OBSERVABLE_VECTORS = 3 };         /* The flips, the parities and what is expected. */
enum { FIELDS_BEFORE_PROBABILITY = 16 }; /* A state may end there. */
enum { NUMBERS_OF_A_DOUBT = 2 };

uint64_t drt_stream_graph_checksum(const drt_stream_context *context) {
    const drt_graph *graph = context->experiment.graph;
    const drt_graph_outline *outline = &graph->outline;
    int64_t numbers[] = {outline->span,       outline->window,          outline->stride,
                         outline->usual_cost, outline->logical_cost[0], outline->logical_cost[1]};
    uint64_t sum = drt_checksum(numbers, sizeof numbers, 0);
    for (const drt_row *row = graph->rows; row < graph->rows + graph->row_count; row++) {
        size_t slots = row->fault_count;
        sum = drt_checksum(row->costs, slots * sizeof *row->costs, sum + row->side);
        sum = drt_checksum(row->bare_costs, slots * sizeof *row->bare_costs, sum);
        sum = drt_checksum(row->others, slots * row->width * sizeof *row->others, sum);
        for (const drt_slot_fault *slot = row->faults; slot < row->faults + slots; slot++) {
            const drt_fault *fault = &graph->faults[slot->fault];
            if (slot->offset == 0) {
                sum = drt_checksum(fault->partners, fault->partner_count * sizeof *fault->partners,
                                   sum + fault->class_key);
            }
        }
    }
    return sum;
}

size_t drt_stream_max_saved_bytes(const drt_stream_context *context) {
    const drt_measurement_program *program = &context->experiment.program;
    size_t other_bits = context->experiment.graph->outline.window + program->sweep_bits + program->lookback;
    size_t numbers = STREAM_FIELDS + NUMBERS_OF_A_DOUBT * context->soft_capacity;
    return numbers * MAX_NUMBER_BYTES + DRT_MAX_REQUEST_BYTES + DRT_MAX_REPLY_BYTES +
           OBSERVABLE_VECTORS * sizeof(drt_bits) + other_bits / 8;
}

static uint32_t results_kept(const drt_measurement_program *program, uint64_t measured) {
    return measured < program->lookback ? (uint32_t)measured : program->lookback;
}

/* ---- Saving ---- */

static void write_last_exchange(drt_writer *writer, uint32_t observables, const drt_stream *stream) {
    uint8_t request[DRT_MAX_REQUEST_BYTES], reply[DRT_MAX_REPLY_BYTES];
    drt_piece piece = {stream->last_content, stream->last_count, stream->last_bits};
    drt_request last = stream->conversation.last_request;
    last.evidence = &stream->last_evidence;
    drt_write_bytes(writer, request, drt_encode_stream_request(&last, &piece, request));
    drt_writer reply_writer = {reply, sizeof reply, 0};
    drt_encode_stream_reply(observables, &stream->conversation.last_reply, &stream->last_answer,
                            &reply_writer);
    drt_write_bytes(writer, reply, reply_writer.length);
}

static void write_latest_results(drt_writer *writer, const drt_measurement_program *program,
                                 const drt_converter *converter) {
    uint32_t kept = results_kept(program, converter->measured);
    drt_start_bytes(writer, (kept + 7) / 8);
    for (uint32_t first = 0; first < kept; first += 8) {
        uint8_t byte = 0;
        for (uint32_t bit = 0; bit < drt_min(8, kept - first); bit++) {
            drt_put_bit(&byte, bit, drt_converter_result(program, converter, kept - first - bit));
        }
        drt_write_raw(writer, &byte, 1);
    }
}

static void write_doubts(drt_writer *writer, const drt_soft_results *soft, uint64_t measured) {
    drt_write_array(writer, (uint16_t)(NUMBERS_OF_A_DOUBT * soft->count));
    for (const drt_soft_result *result = soft->results; result < soft->results + soft->count; result++) {
        drt_write_unsigned(writer, (uint32_t)measured - result->measurement);
        drt_write_unsigned(writer, result->sureness);
    }
}

void drt_stream_save(const drt_stream_context *context, drt_stream *stream, drt_writer *writer) {
    const drt_experiment *experiment = &context->experiment;
    const drt_converter *converter = drt_stream_converter(context, stream);
    drt_open_end end = drt_open_end_of(experiment->graph, drt_stream_shot(context, stream));
    drt_write_array(writer, STREAM_FIELDS);
    drt_write_unsigned(writer, STATE_OF_STREAM);
    drt_write_unsigned(writer, stream->conversation.last_request.block);
    drt_write_unsigned(writer, stream->conversation.sequence);
    write_last_exchange(writer, experiment->observables, stream);

    drt_write_unsigned(writer, end.outcome);
    drt_write_bits(writer, &end.flips, experiment->observables);
    drt_write_unsigned(writer, end.settled);
    drt_write_unsigned(writer, end.count);
    drt_write_bytes(writer, end.detectors, (size_t)(end.count + 7) / 8);

    drt_write_unsigned(writer, converter->sweep_bits_taken);
    drt_write_bytes(writer, converter->bits, (converter->sweep_bits_taken + 7) / 8);
    drt_write_unsigned(writer, converter->measured);
    write_latest_results(writer, &experiment->program, converter);
    drt_write_bits(writer, &converter->parities, experiment->observables);
    drt_write_bits(writer, &converter->expected, experiment->observables);

    drt_write_unsigned(writer, end.error_ppb);
    write_doubts(writer, drt_stream_soft_results(context, stream), converter->measured);
}

/* ---- Loading. After a failure every read gives zero, which is in range for every field. ---- */

static uint64_t read_up_to(drt_reader *reader, uint64_t highest) {
    uint64_t value = drt_read_unsigned(reader);
    drt_require(reader, value <= highest);
    return reader->failed ? 0 : value;
}

static void read_last_exchange(drt_reader *reader, uint32_t observables, drt_stream *stream) {
    drt_request *request = &stream->conversation.last_request;
    drt_reply *reply = &stream->conversation.last_reply;
    uint64_t id = drt_read_unsigned(reader);
    stream->conversation.sequence = drt_read_unsigned(reader);
    drt_piece piece;
    drt_evidence evidence;
    drt_reader frame = drt_read_bytes(reader);
    drt_require(reader,
                drt_decode_stream_request(frame.at, frame.left, request, &piece, &evidence) == DRT_OK);
    drt_require(reader, request->kind >= DRT_REQUEST_OPEN_STREAM && piece.content <= DRT_SWEEP_BITS &&
                            piece.count <= DRT_MAX_PIECE_BITS);
    drt_require(reader, request->block == id && request->sequence == stream->conversation.sequence);
    frame = drt_read_bytes(reader);
    drt_require(reader, drt_decode_stream_reply(observables, frame, reply, &stream->last_answer));
    drt_require(reader, reply->block == id && reply->sequence == request->sequence);
    if (!reader->failed) {
        drt_stream_remember_piece(stream, &piece, request->evidence);
    }
    request->evidence = NULL;
}

static drt_open_end read_open_end(drt_reader *reader, const drt_experiment *experiment) {
    uint64_t detectors = experiment->graph->outline.detectors;
    drt_open_end end;
    end.outcome = (uint32_t)read_up_to(reader, DRT_OUTCOME_UNEXPLAINED);
    end.error_ppb =
        end.outcome == DRT_OUTCOME_DECODED ? experiment->graph->outline.unseen_ppb : DRT_COIN_TOSS_PPB;
    end.flips = drt_read_short_vector(reader, experiment->observables);
    end.settled = read_up_to(reader, detectors);
    end.count = read_up_to(reader, detectors - end.settled);
    end.detectors = drt_read_vector(reader, end.count);
    return end;
}

/* `detectors` are those that the shot has, which the measurements must account for if there are any. */
static void read_converter(drt_reader *reader, const drt_experiment *experiment, uint64_t detectors,
                           drt_converter *converter) {
    const drt_measurement_program *program = &experiment->program;
    uint32_t sweep_count = (uint32_t)read_up_to(reader, program->sweep_bits);
    drt_bit_reader sweep_bits = {drt_read_vector(reader, sweep_count), 0, sweep_count};
    uint64_t measured = read_up_to(reader, sweep_count == program->sweep_bits ? program->measurements : 0);
    uint32_t kept = results_kept(program, measured);
    drt_bit_reader latest = {drt_read_vector(reader, kept), 0, kept};
    drt_converter_start(program, converter);
    converter->parities = drt_read_short_vector(reader, experiment->observables);
    converter->expected = drt_read_short_vector(reader, experiment->observables);
    if (!reader->failed && (sweep_count || measured)) {
        drt_converter_add_sweep_bits(program, converter, sweep_bits);
        uint64_t made = measured ? drt_converter_skip_to(program, converter, measured, latest) : 0;
        drt_require(reader, made == detectors);
    }
}

/* Traces the doubts that are listed in the context, and gives them to the stream. */
static bool keep_listed_doubts(const drt_stream_context *context, drt_stream *stream, uint64_t first) {
    const drt_experiment *experiment = &context->experiment;
    drt_trace *trace = context->trace;
    drt_converter place = {0};
    uint64_t detectors = drt_converter_skip_to(&experiment->program, &place, first, (drt_bit_reader){0});
    if (!drt_trace_doubts(trace, &experiment->program, &place, experiment->graph, detectors,
                          drt_cursor_at(experiment->graph, detectors))) {
        return false;
    }
    for (uint32_t index = 0; index < trace->count; index++) {
        drt_keep_doubt(trace, index, drt_stream_shot(context, stream),
                       drt_stream_soft_results(context, stream));
    }
    trace->count = 0;
    return true;
}

/* They are traced in runs, each of which could have been one piece's. */
static void read_doubts(drt_reader *reader, const drt_stream_context *context, drt_stream *stream) {
    drt_trace *trace = context->trace;
    uint64_t numbers = drt_read_array(reader), measured = drt_stream_converter(context, stream)->measured;
    uint64_t first = 0; /* The measurement that is bit 0 of the run in hand. */
    uint64_t furthest_back = measured < UINT32_MAX ? measured : UINT32_MAX;
    drt_require(reader, numbers % NUMBERS_OF_A_DOUBT == 0);
    trace->count = 0;
    for (; numbers && !reader->failed; numbers -= NUMBERS_OF_A_DOUBT) {
        uint64_t back = read_up_to(reader, furthest_back), measurement = measured - back;
        uint8_t sureness = (uint8_t)read_up_to(reader, UINT8_MAX);
        drt_require(reader, back >= 1);
        furthest_back = back - 1; /* They must come oldest first. */
        if (trace->count == DRT_MOST_TRACED || (trace->count && measurement - first >= DRT_MAX_PIECE_BITS)) {
            drt_require(reader, keep_listed_doubts(context, stream, first));
        }
        if (!reader->failed) {
            if (!trace->count) {
                first = measurement;
            }
            trace->doubts[trace->count++].doubt = (drt_doubt){(uint16_t)(measurement - first), sureness};
        }
    }
    drt_require(reader, !reader->failed && (!trace->count || keep_listed_doubts(context, stream, first)));
}

bool drt_stream_load(const drt_stream_context *context, drt_reader saved, drt_stream *stream) {
    const drt_experiment *experiment = &context->experiment;
    uint64_t fields = drt_read_array(&saved);
    drt_require(&saved, fields == STREAM_FIELDS || fields == FIELDS_BEFORE_PROBABILITY);
    drt_require(&saved, drt_read_unsigned(&saved) == STATE_OF_STREAM);
    drt_stream_start_shot(context, stream);
    read_last_exchange(&saved, experiment->observables, stream);
    drt_open_end end = read_open_end(&saved, experiment);
    read_converter(&saved, experiment, end.settled + end.count, drt_stream_converter(context, stream));
    if (fields == STREAM_FIELDS) {
        end.error_ppb = (uint32_t)read_up_to(&saved, DRT_COIN_TOSS_PPB);
    }
    if (saved.failed) {
        return false;
    }
    drt_shot *shot = drt_stream_shot(context, stream);
    drt_go_to_open_end(context->search, &end, shot);
    if (fields == STREAM_FIELDS) {
        read_doubts(&saved, context, stream);
    }
    if (saved.failed || saved.left) {
        return false;
    }
    drt_add_open_end(context->search, &end, shot, drt_stream_soft_results(context, stream));
    return true;
}

bool drt_stream_follow(const drt_stream_context *context, drt_stream *stream, drt_reader recorded) {
    const drt_reply *own_reply = &stream->conversation.last_reply;
    const drt_stream_answer *own = &stream->last_answer;
    drt_reply reply;
    drt_stream_answer answer;
    if (!drt_decode_stream_reply(context->experiment.observables, recorded, &reply, &answer) ||
        reply.kind != DRT_REPLY_OBSERVABLES || own_reply->kind != reply.kind ||
        own_reply->block != reply.block || own_reply->sequence != reply.sequence) {
        return false;
    }
    /* What was measured is not a matter of opinion. */
    bool has_values = own->has_values && context->experiment.observables;
    if (answer.has_values != has_values ||
        (has_values &&
         !bits_equal(bits_xor(own->values, own->flips), bits_xor(answer.values, answer.flips)))) {
        return false;
    }
    stream->last_answer = answer;
    return true;
}
