/* The history's search runs after the replies, in slices, and none of that may show in a reply. */
#include <stdlib.h>

#include "check.h"
#include "engine_states.h"
#include "history/saved_history.h"
#include "traffic.h"

#define RUNS 12
#define REQUESTS 400
#define FORGERIES 300

static drt_saved_state save(drt_engine *engine, uint64_t id, buffer *room) {
    room->size = drt_engine_max_saved_bytes(engine);
    room->bytes = malloc(room->size);
    CHECK(room->bytes);
    return drt_engine_save_state(engine, drt_block_table_find(&engine->blocks, id)->slot, room->bytes);
}

/* As a restart from a snapshot does. */
static void save_and_load_all(drt_engine *engine, const traffic *controller) {
    buffer rooms[TRAFFIC_BLOCKS] = {{0}};
    drt_saved_state saved[TRAFFIC_BLOCKS] = {{0}};
    for (int i = 0; i < TRAFFIC_BLOCKS; i++) {
        if (controller->blocks[i].open) {
            saved[i] = save(engine, controller->blocks[i].id, &rooms[i]);
        }
    }
    CHECK(drt_engine_backlog(engine).layers == 0);
    drt_engine_close_all(engine);
    for (int i = 0; i < TRAFFIC_BLOCKS; i++) {
        CHECK(!rooms[i].bytes || drt_engine_load_state(engine, &saved[i]) == DRT_OK);
        free(rooms[i].bytes);
    }
}

static drt_settings settings_that_fit(buffer image, uint64_t *random) {
    drt_settings settings;
    size_t size;
    do {
        settings = random_settings(random, true);
        settings.max_blocks = TRAFFIC_BLOCKS;
    } while (drt_engine_size(image.bytes, image.size, &settings, &size) != DRT_OK);
    return settings;
}

/* One engine gets no time between requests. The other gets slices of any length, and is restarted now and
 * then. */
void test_replies_do_not_depend_on_when_the_work_ran(buffer image) {
    uint64_t random = 1;
    for (uint32_t run = 0; run < RUNS; run++) {
        drt_settings settings = settings_that_fit(image, &random);
        fixture pressed, leisurely;
        CHECK(fixture_start(&pressed, image, &settings, 1) == DRT_OK);
        CHECK(fixture_start(&leisurely, image, &settings, 2) == DRT_OK);
        traffic controller = traffic_start(image.bytes, run, run % 3 ? LIGHT_NOISE : HEAVY_NOISE, 1);
        for (uint32_t i = 0; i < REQUESTS; i++) {
            drt_request request = traffic_next(&controller);
            drt_reply expected, reply;
            drt_engine_execute(pressed.engine, &request, &expected);
            drt_engine_execute(leisurely.engine, &request, &reply);
            CHECK(same_reply(&reply, &expected));
            traffic_note(&controller, &request, &reply);
            for (uint32_t slices = random_below(&random, 30); slices; slices--) {
                drt_engine_work(leisurely.engine, 1 + random_below(&random, 4));
            }
            if (random_below(&random, 40) == 0) {
                save_and_load_all(leisurely.engine, &controller);
            }
        }
        CHECK(!drt_engine_work(pressed.engine, UINT32_MAX) && drt_engine_backlog(pressed.engine).layers == 0);
        fixture_end(&pressed);
        fixture_end(&leisurely);
    }
}

/* With no time given, rounds leave all their layers waiting until the block's backlog is full. */
void test_the_backlog_is_bounded(buffer image) {
    fixture made;
    CHECK(fixture_start(&made, image, &(drt_settings){.max_blocks = 1, .history = true, .answer_first = true},
                        0) == DRT_OK);
    drt_reply reply;
    CHECK(drt_engine_execute(made.engine, &(drt_request){.kind = DRT_REQUEST_OPEN}, &reply) == DRT_OK);
    for (uint64_t round = 1; round <= 1000; round++) {
        drt_request request = {
            .kind = DRT_REQUEST_ROUND, .option = DRT_BOTH, .sequence = round, .bits = {{round % 5}}};
        CHECK(drt_engine_execute(made.engine, &request, &reply) == DRT_OK);
        drt_backlog backlog = drt_engine_backlog(made.engine);
        CHECK(round > 40 || (backlog.layers == 2 * round && !backlog.stalls));
    }
    drt_backlog backlog = drt_engine_backlog(made.engine);
    CHECK(backlog.stalls && backlog.most_layers <= DRT_BACKLOG_WORDS);
    fixture_end(&made);
}

/* A saved history with any byte changed is refused, or else is safe to work with. The sanitizers and the
 * core's invariants are the judges of that. */
void test_forged_histories_do_no_harm(buffer image) {
    drt_settings settings = {.max_blocks = TRAFFIC_BLOCKS, .history = true, .history_limit = 300};
    fixture made;
    CHECK(fixture_start(&made, image, &settings, 0) == DRT_OK);
    traffic controller = traffic_start(image.bytes, 1, LIGHT_NOISE, 1);
    uint32_t refused = 0, tried = 0;
    while (tried < FORGERIES) {
        traffic_run(&controller, made.engine, 10);
        traffic_block *block = &controller.blocks[0];
        if (!block->open) {
            continue;
        }
        buffer room;
        drt_saved_state saved = save(made.engine, block->id, &room);
        drt_reply reply;
        drt_engine_execute(made.engine, &(drt_request){.kind = DRT_REQUEST_RECLAIM, .block = block->id},
                           &reply);
        uint8_t *byte =
            room.bytes + saved.stable_bytes + random_below(&controller.random, (uint32_t)saved.exact_bytes);
        uint8_t honest = *byte;
        *byte = (uint8_t)random_word(&controller.random);
        if (drt_engine_load_state(made.engine, &saved) != DRT_OK) {
            *byte = honest;
            CHECK(drt_engine_load_state(made.engine, &saved) == DRT_OK);
            refused++;
        }
        tried++;
        free(room.bytes);
    }
    CHECK(refused > 0 && refused < tried);
    fixture_end(&made);
}

/* After a preparation, one side's first syndrome is random, and no search looks at it. So a history in which
 * it would light a detector could never be finished. */
void test_a_forged_random_start_is_refused(buffer image) {
    drt_settings settings = {.max_blocks = 1, .history = true};
    fixture made;
    CHECK(fixture_start(&made, image, &settings, 0) == DRT_OK);
    drt_reply reply;
    CHECK(drt_engine_execute(made.engine, &(drt_request){.kind = DRT_REQUEST_OPEN}, &reply) == DRT_OK);
    drt_request prepare = {.kind = DRT_REQUEST_PREPARE, .option = DRT_Z, .sequence = 1};
    CHECK(drt_engine_execute(made.engine, &prepare, &reply) == DRT_OK);

    const drt_context *context = &made.engine->context;
    drt_history *history = drt_block_history(context, drt_block_table_at(&made.engine->blocks, 0));
    uint8_t *honest = malloc(drt_saved_history_bytes(context->worker));
    uint8_t *forged = malloc(drt_saved_history_bytes(context->worker));
    CHECK(honest && forged);
    drt_history_save(context->worker, history, honest);
    uint32_t side = history->record.sides[1].starts_open;
    CHECK(history->record.sides[side].starts_open);

    history->record.sides[side].committed.crossing.word[0] = 1;
    drt_history_save(context->worker, history, forged);
    CHECK(!drt_history_load(context->worker, history, forged));
    CHECK(drt_history_load(context->worker, history, honest));

    history->intake.sides[side].has_no_syndrome = false;
    drt_history_save(context->worker, history, forged);
    CHECK(!drt_history_load(context->worker, history, forged));
    CHECK(drt_history_load(context->worker, history, honest));
    free(honest);
    free(forged);
    fixture_end(&made);
}
