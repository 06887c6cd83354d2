/* Takes up a block from a saved state, which may hold any values at all. */
#ifndef DRT_RESUME_H
#define DRT_RESUME_H

#include "block/block.h"

/* Fills in the history of a block that has all else. It starts from the Pauli frame, whose class is then
 * final, and takes in the rounds of the open cycle. */
void drt_block_restart_history(const drt_context *context, drt_block *block);

/* Whether the checks, the budget and the frames are those of some point of a cycle. */
bool drt_block_phase_is_sound(const drt_context *context, const drt_block *block);

/* Whether the block's next round, and each round of its open cycle, measures this side's checks. */
static inline bool drt_block_measures(const drt_block *block, uint32_t side) {
    return block->wanted == DRT_BOTH || side == drt_side_seen_by(block->wanted);
}

#endif
