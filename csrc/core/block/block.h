/* One code block: its Pauli frame, its unused flags, and the cycle that it is in. */
#ifndef DRT_BLOCK_H
#define DRT_BLOCK_H

#include "block/stop_rule.h"
#include "history/history.h"

/* What all blocks of an engine share about a side. */
typedef struct {
    drt_space_decoder space;
    drt_history_decoder history;
    drt_bits flag_mask;  /* In a key. */
    drt_bits late_flags; /* In a key: those that a joint round raises after the side's checks. */
} drt_side_context;

typedef struct {
    const drt_image *image;
    drt_settings settings;
    drt_side_context sides[2];
    drt_bits syndrome_mask[DRT_BOTH + 1]; /* The bits that a round may set, by its drt_checks. */
    drt_bits flag_mask[DRT_BOTH + 1];
    bool narrow;              /* Messages and keys have fewer than 64 bits. */
    size_t history_offset[2]; /* In a block. */
    size_t block_bytes;
} drt_context;

/* A Pauli operator, up to stabilizers: the canonical recovery of a syndrome, times a logical operator. */
typedef struct {
    drt_bits syndrome;
    uint32_t logical_class;
} drt_pauli;

typedef struct {
    drt_pauli frame; /* The error on the data, as if no recovery had ever been applied. */
    drt_pauli told; /* The frame as of the last stop. It lags only between the halves of a separated cycle. */
    drt_bits flags; /* In a key: the sum of those that no recovery has used up. */
    drt_answer answer;
    uint8_t accepted_round;
    bool was_flagged;      /* In the latest round. */
    bool awaits_reference; /* The next syndrome is random, after a preparation. */
} drt_block_side;

/* It holds no pointer, so a copy of its bytes is a snapshot. The histories, if any, follow the rounds. */
typedef struct {
    uint64_t sequence; /* The last one taken: by `last_request`, or by a CNOT onto this block since. */
    drt_request last_request;
    drt_reply last_reply;
    bool tracked;
    uint8_t wanted; /* The drt_checks of the next round, or 0 after a readout. */
    drt_block_side sides[2];
    drt_stop_rule rule;
    drt_bits rounds[]
                   [2]; /* Each side's key in each round: the raw syndrome, and `flags` when it was taken. */
} drt_block;

/* Fills in all of the context but its sides' decoders, which must be ready. */
void drt_context_lay_out(drt_context *context);

/* These check the request first, and change nothing unless they return DRT_OK. */
drt_status drt_block_open(const drt_context *context, drt_block *block, uint32_t mode);
drt_status drt_block_prepare(const drt_context *context, drt_block *block, uint32_t basis);
drt_status drt_block_round(const drt_context *context, drt_block *block, const drt_request *request,
                           drt_reply *reply);
drt_status drt_block_readout(const drt_context *context, drt_block *block, const drt_request *request,
                             drt_reply *reply);
drt_status drt_block_gate(const drt_context *context, drt_block *block, uint32_t gate);
drt_status drt_block_cnot(const drt_context *context, drt_block *control, drt_block *target);

/* A build with DRT_WITHOUT_HISTORY calls no history code, so that a linker can drop it from firmware. */
static inline bool drt_keeps_history(const drt_settings *settings) {
#ifdef DRT_WITHOUT_HISTORY
    (void)settings;
    return false;
#else
    return settings->history;
#endif
}

static inline drt_history *drt_block_history(const drt_context *context, drt_block *block, uint32_t side) {
    DRT_ASSERT(side < context->image->side_count);
    return (void *)((uint8_t *)block + context->history_offset[side]);
}

static inline uint8_t drt_first_checks(const drt_context *context) {
    uint32_t order = context->settings.order;
    return order == DRT_ORDER_JOINT ? DRT_BOTH : order == DRT_ORDER_XZ ? DRT_X : DRT_Z;
}

/* Z checks, and a readout in the Z basis, see X errors: side 0. */
static inline uint32_t drt_side_seen_by(uint32_t basis) {
    return basis == DRT_X;
}

static inline bool drt_block_between_cycles(const drt_context *context, const drt_block *block) {
    return block->wanted == drt_first_checks(context) && block->rule.rounds == 0;
}

#endif
