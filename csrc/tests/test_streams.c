/* Streams, and through them the search. Each test takes an experiment in place of an image. */
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "engine_states.h"
#include "experiment_fixture.h"
#include "graph/graph_builder.h"

typedef struct {
    uint8_t bytes[DRT_MAX_REPLY_BYTES];
    size_t size;
} reply_frame;

/* Copies the frame, so that a read past its end is a read past an allocation. */
static reply_frame handle(drt_engine *engine, const uint8_t *frame, size_t frame_bytes) {
    buffer request = copy_of(frame, frame_bytes);
    reply_frame reply = {{0}, 0};
    reply.size = drt_engine_handle(engine, request.bytes, request.size, reply.bytes, sizeof reply.bytes);
    free(request.bytes);
    CHECK(reply.size <= sizeof reply.bytes);
    return reply;
}

static bool same_frame(reply_frame a, reply_frame b) {
    return a.size == b.size && !memcmp(a.bytes, b.bytes, a.size);
}

static uint32_t refusal_of(reply_frame frame) {
    drt_reply reply;
    return drt_decode_reply(frame.bytes, frame.size, &reply) == DRT_OK ? reply.status : DRT_OK;
}

/* Whether the reply ends a shot. */
static bool read_answer(const test_experiment *experiment, reply_frame frame, drt_stream_answer *answer) {
    drt_reply reply;
    drt_reader reader = {frame.bytes, frame.size, false};
    CHECK(drt_decode_stream_reply(experiment->experiment.observables, reader, &reply, answer));
    return reply.kind == DRT_REPLY_OBSERVABLES;
}

static void check_answer(const test_experiment *experiment, drt_engine *engine, uint32_t turn,
                         const drt_stream_answer *answer) {
    size_t shot = turn / 2, flip_bytes = (experiment->experiment.observables + 7) / 8;
    const uint8_t *row =
        experiment->rows[DRT_DETECTORS] + shot * ((experiment_bits(experiment, DRT_DETECTORS) + 7) / 8);
    drt_bits flips, true_flips = {{0}};
    uint8_t outcome;
    uint32_t error_ppb;
    CHECK(drt_decode_shots(engine->streams->context.search, row, 1, &flips, &outcome, &error_ppb));
    CHECK(answer->error_ppb == error_ppb && error_ppb <= DRT_COIN_TOSS_PPB);
    CHECK(bits_equal(answer->flips, flips) && answer->outcome == outcome &&
          outcome != DRT_OUTCOME_UNEXPLAINED);
    CHECK(answer->has_values == (turn % 2 == 0));
    memcpy(&true_flips, experiment->true_flips + shot * flip_bytes, flip_bytes);
    CHECK(!answer->has_values ||
          bits_equal(bits_xor(answer->values, answer->expected), bits_xor(flips, true_flips)));
}

/* Two streams take turns, so they must share the search's scratch space without harm. */
void test_streams_decode_as_whole_shots(buffer file) {
    test_experiment experiment = experiment_read(file);
    for (uint32_t effort = DRT_LEAST_EFFORT; effort <= DRT_MOST_EFFORT; effort++) {
        fixture made = stream_engine(&experiment, effort, 2, effort);
        stream_controller controllers[2] = {
            {.test = &experiment, .random = effort, .id = 1},
            {.test = &experiment, .random = ~effort, .id = UINT64_MAX, .turn = 1}};
        uint32_t turns = effort == DRT_DEFAULT_EFFORT ? 2 * experiment.shots : 2;
        for (uint32_t step = 0; controllers[0].turn < turns || controllers[1].turn < turns; step++) {
            stream_controller *controller = &controllers[step % 2];
            if (controller->turn == turns) {
                continue;
            }
            uint8_t frame[DRT_MAX_REQUEST_BYTES];
            size_t length = stream_next_frame(controller, frame);
            reply_frame reply = handle(made.engine, frame, length);
            CHECK(same_frame(reply, handle(made.engine, frame, length)));
            drt_stream_answer answer;
            if (read_answer(&experiment, reply, &answer)) {
                check_answer(&experiment, made.engine, controller->turn - 1, &answer);
            }
        }
        fixture_end(&made);
    }
    experiment_free(&experiment);
}

static buffer saved_stream(const drt_engine *engine, uint64_t id) {
    uint8_t *room = malloc(drt_engine_max_saved_bytes(engine));
    drt_saved_state saved =
        drt_engine_save_state(engine, drt_block_table_find(&engine->blocks, id)->slot, room);
    CHECK(saved.stable_bytes <= drt_engine_max_saved_bytes(engine) && !saved.exact_bytes);
    buffer copy = copy_of(saved.stable, saved.stable_bytes);
    free(room);
    return copy;
}

static drt_status load(drt_engine *engine, const uint8_t *bytes, size_t size) {
    buffer copy = copy_of(bytes, size);
    drt_engine_close_all(engine);
    drt_status status = drt_engine_load_state(engine, &(drt_saved_state){copy.bytes, copy.size, NULL, 0});
    free(copy.bytes);
    return status;
}

void test_a_stream_goes_on_from_its_saved_state(buffer file) {
    test_experiment experiment = experiment_read(file);
    fixture steady = stream_engine(&experiment, 2, 1, 1), reloaded = stream_engine(&experiment, 2, 1, 2);
    stream_controller controller = {.test = &experiment, .random = 1, .id = 5};
    uint32_t most_doubts = 0;
    while (controller.turn < 8) {
        controller.sends_evidence = controller.turn >= 2;
        uint8_t frame[DRT_MAX_REQUEST_BYTES];
        size_t length = stream_next_frame(&controller, frame);
        reply_frame reply = handle(steady.engine, frame, length);
        CHECK(same_frame(reply, handle(reloaded.engine, frame, length)));
        buffer expected = saved_stream(steady.engine, 5), saved = saved_stream(reloaded.engine, 5);
        CHECK(saved.size == expected.size && !memcmp(saved.bytes, expected.bytes, saved.size));
        size_t cut = random_below(&controller.random, (uint32_t)saved.size);
        CHECK(load(reloaded.engine, saved.bytes, cut) == DRT_ERROR_MALFORMED &&
              !reloaded.engine->blocks.count);
        CHECK(load(reloaded.engine, saved.bytes, saved.size) == DRT_OK);
        CHECK(same_frame(reply, handle(reloaded.engine, frame, length)));
        free(expected.bytes);
        free(saved.bytes);
        CHECK(refusal_of(reply) == DRT_OK);
        drt_stream *stream = drt_block_table_at(&reloaded.engine->blocks,
                                                drt_block_table_find(&reloaded.engine->blocks, 5)->slot);
        most_doubts =
            drt_max(most_doubts, drt_stream_soft_results(&reloaded.engine->streams->context, stream)->count);
    }
    /* One window takes few pieces, and may get all its measurements in one. */
    CHECK(most_doubts || experiment.graph->outline.window == experiment.graph->outline.detectors);
    fixture_end(&steady);
    fixture_end(&reloaded);
    experiment_free(&experiment);
}

/* Far more is lit than any noise would light, so the search runs out of work, or finds no explanation. */
void test_streams_of_random_bits_are_answered(buffer file) {
    test_experiment experiment = experiment_read(file);
    uint64_t random = 1, bytes = (experiment_bits(&experiment, DRT_DETECTORS) + 7) / 8;
    buffer row = copy_of(experiment.rows[DRT_DETECTORS], (size_t)bytes);
    experiment.rows[DRT_DETECTORS] = row.bytes;
    experiment.shots = 1;
    for (uint32_t effort = DRT_LEAST_EFFORT; effort <= DRT_DEFAULT_EFFORT; effort++) {
        for (size_t at = 0; at < row.size; at++) {
            row.bytes[at] = effort == DRT_LEAST_EFFORT ? UINT8_MAX : (uint8_t)random_word(&random);
        }
        fixture made = stream_engine(&experiment, effort, 1, effort);
        stream_controller controller = {.test = &experiment, .random = effort, .turn = 1};
        drt_stream_answer answer;
        uint8_t frame[DRT_MAX_REQUEST_BYTES], outcome;
        while (!read_answer(&experiment, handle(made.engine, frame, stream_next_frame(&controller, frame)),
                            &answer)) {
        }
        drt_bits flips;
        uint32_t error_ppb;
        CHECK(drt_decode_shots(made.engine->streams->context.search, row.bytes, 1, &flips, &outcome,
                               &error_ppb));
        CHECK(answer.error_ppb == error_ppb &&
              (outcome == DRT_OUTCOME_DECODED || error_ppb == DRT_COIN_TOSS_PPB));
        CHECK(bits_equal(answer.flips, flips) && answer.outcome == outcome);
        fixture_end(&made);
    }
    free(row.bytes);
    experiment_free(&experiment);
}

void test_cut_stream_frames(buffer file) {
    test_experiment experiment = experiment_read(file);
    fixture made = stream_engine(&experiment, 1, 1, 1);
    stream_controller controller = {
        .test = &experiment, .random = 1, .id = UINT64_C(1) << 40, .sends_evidence = true};
    while (controller.turn < 2) {
        uint8_t frame[DRT_MAX_REQUEST_BYTES] = {0};
        size_t length = stream_next_frame(&controller, frame);
        for (size_t cut = 0; cut <= length + 1; cut++) {
            CHECK(cut == length || refusal_of(handle(made.engine, frame, cut)) == DRT_ERROR_MALFORMED);
        }
        CHECK(refusal_of(handle(made.engine, frame, length)) == DRT_OK);
    }
    fixture_end(&made);
    experiment_free(&experiment);
}

void test_bad_stream_settings(buffer file) {
    test_experiment experiment = experiment_read(file);
    const drt_experiment *own = &experiment.experiment;
    size_t size;
    drt_engine *engine;
    CHECK(drt_engine_set_up_streams(own, DRT_LEAST_EFFORT - 1, 1, NULL, &size, NULL) ==
          DRT_ERROR_BAD_SETTINGS);
    CHECK(drt_engine_set_up_streams(own, DRT_MOST_EFFORT + 1, 1, NULL, &size, NULL) ==
          DRT_ERROR_BAD_SETTINGS);
    CHECK(drt_engine_set_up_streams(own, 1, 0, NULL, &size, NULL) == DRT_ERROR_BAD_SETTINGS);
    CHECK(drt_engine_set_up_streams(own, 1, 1, NULL, &size, NULL) == DRT_OK);
    size--;
    CHECK(drt_engine_set_up_streams(own, 1, 1, file.bytes, &size, &engine) == DRT_ERROR_STORAGE_TOO_SMALL);
    experiment_free(&experiment);
}
