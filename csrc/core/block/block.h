/* One code block: its Pauli frame, its unused flags, and the cycle that it is in. */
#ifndef DRT_BLOCK_H
#define DRT_BLOCK_H

#include "block/stop_rule.h"
#include "guard/timed_guard.h"
#include "history/history.h"

/* What all blocks of an engine share about a side. */
typedef struct {
    drt_space_decoder space;
    drt_history_decoder history;
    drt_timed_guard timed_guard;
    drt_bits flag_mask;  /* In a key. */
    drt_bits late_flags; /* In a key: those that a joint round raises after the side's checks. */
} drt_side_context;

typedef struct {
    const drt_image *image;
    drt_image_extension extension;
    drt_settings settings;
    uint32_t t; /* The faults that the stop rule allows for. */
    /* A wrong result of an ancilla that is never reset shows in two rounds alike, and would pass for the
     * truth. So the stop rule then looks only at every second round. */
    bool pairs_rounds;
    drt_side_context sides[2];
    drt_bits syndrome_mask[DRT_BOTH + 1]; /* The bits that a round may set, by its drt_checks. */
    drt_bits flag_mask[DRT_BOTH + 1];
    bool narrow;              /* Messages and keys have fewer than 64 bits. */
    size_t history_offset[2]; /* In a block. */
    size_t timed_episode_offset[2];
    size_t block_bytes;
} drt_context;

/* A Pauli operator, up to stabilizers: the canonical recovery of a syndrome, times a logical operator. */
typedef struct {
    drt_bits syndrome;
    uint32_t logical_class;
} drt_pauli;

typedef struct {
    drt_pauli frame;     /* The error on the data, as if no recovery had ever been applied. */
    drt_pauli byproduct; /* What faultless rounds have left on the data, in the same sense. */
    drt_pauli told;      /* The product of those two as of the last stop. */
    drt_bits flags;      /* In a key: the sum of those that no recovery has used up. */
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
    uint8_t wanted;             /* The drt_checks of the next round, or 0 after a readout. */
    bool in_mid_pair;           /* The stop rule has passed over the latest round. */
    uint8_t cycles_before_cnot; /* Those that must still end, after a preparation. */
    drt_bits ancillas;          /* Of those that are never reset, the ones that were left in their state 1. */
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
drt_status drt_block_settle(const drt_context *context, drt_block *block, drt_reply *reply);
drt_status drt_block_gate(const drt_context *context, drt_block *block, uint32_t gate);
drt_status drt_block_cnot(const drt_context *context, drt_block *control, drt_block *target);

/* Gives a side's next layer to its history, and to its timed guard if it has one. */
void drt_block_add_layer(const drt_context *context, drt_block *block, uint32_t index, const drt_bits *key);

/* For an image with tracking. Takes the block's byproducts and ancillas out of a round, and then updates
 * them. */
void drt_block_track(const drt_context *context, drt_block *block, drt_request *request);

static inline drt_pauli drt_pauli_product(drt_pauli a, drt_pauli b) {
    return (drt_pauli){bits_xor(a.syndrome, b.syndrome), a.logical_class ^ b.logical_class};
}

/* The most rounds of a joint cycle, or of each half of a separated one. */
static inline uint32_t drt_max_rounds(const drt_context *context) {
    return drt_stop_rule_max_rounds((drt_time)context->settings.time, context->t) *
           (context->pairs_rounds ? 2 : 1);
}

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

/* NULL if the side has no timed guard. */
static inline drt_timed_episode *drt_block_timed_episode(const drt_context *context, drt_block *block,
                                                         uint32_t side) {
    return context->sides[side].timed_guard.t
               ? (void *)((uint8_t *)block + context->timed_episode_offset[side])
               : NULL;
}

/* The first cycle after a preparation keeps no history of the random side, so the timed guard may misjudge a
 * fault in it. That is harmless while the class is a stabilizer of the prepared state. But a CNOT copies the
 * open episode, and a second fault can then make the two blocks judge it differently. */
static inline bool drt_delays_cnot(const drt_context *context) {
    return context->sides[0].timed_guard.t > 1 || context->sides[1].timed_guard.t > 1;
}

/* If the first cycle has a fault, one of the next t has none, and ends its episode. */
static inline uint8_t drt_cycles_before_cnot(const drt_context *context) {
    return (uint8_t)(drt_delays_cnot(context) ? context->t + 1 : 0);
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
    return block->wanted == drt_first_checks(context) && block->rule.rounds == 0 && !block->in_mid_pair;
}

#endif
