/* One code block: its Pauli frame, its unused flags, and the cycle that it is in. */
#ifndef DRT_BLOCK_H
#define DRT_BLOCK_H

#include "block/block_table.h"
#include "block/stop_rule.h"
#include "history/history.h"
#include "space/lightest.h"

/* What all blocks of an engine share about a side. */
typedef struct {
    drt_space_decoder space;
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
    drt_worker *worker;                   /* NULL without history. */
    const drt_block_table *blocks;        /* To find the receivers of a block's links. */
    drt_bits syndrome_mask[DRT_BOTH + 1]; /* The bits that a round may set, by its drt_checks. */
    drt_bits flag_mask[DRT_BOTH + 1];
    bool narrow;           /* Messages and keys have fewer than 64 bits. */
    size_t history_offset; /* In a block. */
    size_t block_bytes;
    drt_lightest lightest; /* Only for the lightest recovery. */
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
    /* Without history: the accepted key of a first half, which is not decoded before the stop. */
    drt_bits undecoded_key;
    bool is_undecoded;
    uint32_t error_ppb; /* Without history: the chance that the frame's class is wrong. */
    uint8_t accepted_round;
    bool was_flagged;      /* In the latest round. */
    bool awaits_reference; /* The next syndrome is random, after a preparation. */
} drt_block_side;

/* Its history, if any, follows the rounds. */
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

/* Fills in all of the context but its sides' decoders and its worker, which must be ready. */
void drt_context_lay_out(drt_context *context, size_t history_bytes);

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

/* For a block that leaves the table. */
void drt_block_close(const drt_context *context, drt_block *block);

/* Without history: decodes the halves that have been accepted. */
void drt_block_decode_accepted(const drt_context *context, drt_block *block);

/* Tells the controller the frame, or its change since the last time, and what each side's answer was. */
void drt_block_reply_with_recovery(const drt_context *context, drt_block *block, drt_reply *reply);

/* With history: tells the receiver of each live link what has changed, and ends the links that are old, or
 * all. */
void drt_block_serve_links(const drt_context *context, drt_block *block, bool ends_all);

/* For an image with tracking. Takes the block's byproducts and ancillas out of a round, and then updates
 * them. */
void drt_block_track(const drt_context *context, drt_block *block, drt_request *request);

static inline drt_pauli drt_pauli_product(drt_pauli a, drt_pauli b) {
    return (drt_pauli){bits_xor(a.syndrome, b.syndrome), a.logical_class ^ b.logical_class};
}

/* The most rounds that the stop rule counts, in a joint cycle or in each half of a separated one. */
static inline uint32_t drt_max_counted_rounds(const drt_context *context) {
    return context->settings.rounds ? context->settings.rounds
                                    : drt_stop_rule_max_rounds((drt_time)context->settings.time, context->t);
}

/* The same for the rounds that are measured. */
static inline uint32_t drt_max_rounds(const drt_context *context) {
    return drt_max_counted_rounds(context) * (context->pairs_rounds ? 2 : 1);
}

/* Adds a round to the block's stop rule. Returns whether to stop, and then sets `accepted`. */
static inline bool drt_block_count_round(const drt_context *context, drt_block *block, bool changed,
                                         uint32_t flagged_faults, drt_run *accepted) {
    if (context->settings.rounds) {
        return drt_stop_rule_add_fixed(&block->rule, context->settings.rounds, accepted);
    }
    return drt_stop_rule_add(&block->rule, (drt_time)context->settings.time, changed, flagged_faults,
                             accepted);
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

/* The same for DRT_WITHOUT_LIGHTEST_RECOVERY. */
static inline bool drt_lightens_recoveries(const drt_settings *settings) {
#ifdef DRT_WITHOUT_LIGHTEST_RECOVERY
    (void)settings;
    return false;
#else
    return settings->lightest_recovery;
#endif
}

static inline drt_history *drt_block_history(const drt_context *context, drt_block *block) {
    return (void *)((uint8_t *)block + context->history_offset);
}

static inline bool drt_has_timed_guard(const drt_context *context) {
    return context->worker && context->worker->guard.is_timed;
}

/* The first cycle after a preparation is hidden from the guard of the random side, so the timed guard may
 * misjudge a fault in it. That is harmless while the class is a stabilizer of the prepared state. But a CNOT
 * copies the open episode, and a second fault can then make the two blocks judge it differently. */
static inline bool drt_delays_cnot(const drt_context *context) {
    return drt_has_timed_guard(context) && context->t > 1;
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

/* Between cycles, and with a syndrome on both sides. */
static inline bool drt_block_is_idle(const drt_context *context, const drt_block *block) {
    return drt_block_between_cycles(context, block) && !block->sides[0].awaits_reference &&
           !block->sides[1].awaits_reference;
}

#endif
