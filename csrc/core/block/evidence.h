/* Turns a request's heralds and doubts into clues: faults of the history that are likelier than usual. */
#ifndef DRT_BLOCK_EVIDENCE_H
#define DRT_BLOCK_EVIDENCE_H

#include "block/block.h"

/* For a round or a readout that has evidence, and is right in all else. */
drt_status drt_check_evidence(const drt_context *context, const drt_request *request);

/* Takes what belongs to one stage of a round, before that stage's layers. */
void drt_take_stage_evidence(const drt_context *context, drt_block *block, const drt_evidence *evidence,
                             uint32_t checks);

void drt_take_readout_evidence(const drt_context *context, drt_block *block, const drt_request *request);

#endif
