/* DRT_ASSERT is live in these tests. */
#include "check.h"
#include "engine.h"

/* Returns whether a round breaks an invariant. */
static bool round_is_caught(drt_engine *engine, uint64_t sequence) {
    jmp_buf caught;
    after_broken_invariant = &caught;
    if (setjmp(caught)) {
        after_broken_invariant = NULL;
        return true;
    }
    drt_request round = {.kind = DRT_REQUEST_ROUND, .option = DRT_BOTH, .sequence = sequence};
    drt_reply reply;
    drt_status status = drt_engine_execute(engine, &round, &reply);
    after_broken_invariant = NULL;
    CHECK(status == DRT_OK);
    return false;
}

/* As if a stop rule had failed to stop, so that the next round would be written past the block's rounds. */
void test_broken_invariants_are_caught(buffer image) {
    fixture made;
    CHECK(fixture_start(&made, image, &(drt_settings){.max_blocks = 1}, 0) == DRT_OK);
    drt_reply reply;
    CHECK(drt_engine_execute(made.engine, &(drt_request){.kind = DRT_REQUEST_OPEN}, &reply) == DRT_OK);
    CHECK(!round_is_caught(made.engine, 1));
    drt_block *block = drt_block_table_at(&made.engine->blocks, 0);
    block->rule.rounds = (uint8_t)drt_stop_rule_max_rounds(DRT_TIME_TWO_TAILED, block->rule.budget);
    CHECK(round_is_caught(made.engine, 2));
    fixture_end(&made);
}
