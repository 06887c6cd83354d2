/* The decoder image, versions 1 and 2: everything that an engine knows of a code and its circuits.
 *
 * These structs are the file format. They are little-endian, have no hidden padding, and are read in place.
 * A side is one decoding problem: the X errors (side 0) or Z errors (side 1) of a CSS code, or all errors
 * of another code. Its key is its syndrome bits followed by its flag bits, the paper's full syndrome.
 *
 * Version 2 has a drt_image_extension straight after the drt_image. */
#ifndef DRT_IMAGE_H
#define DRT_IMAGE_H

#include "decoder_rt.h"

#define DRT_IMAGE_MAGIC UINT64_C(0x0A474D492D545244) /* "DRT-IMG\n" */

/* cffi: begin */

#define DRT_IMAGE_VERSION 2       /* The latest. */
#define DRT_IMAGE_CHECKED_FROM 32 /* The checksum covers the bytes from this offset on. */
#define DRT_MAX_T 7
#define DRT_MAX_CLASS_BITS 32
#define DRT_LANE_SLOTS 6 /* The trellis keeps at least 2^6 states: one vector of the widest kind. */
#define DRT_MAX_TRELLIS_SLOTS 24
#define DRT_NOISE_SOURCES 5 /* Gate, prepare, measure, idle, and the circuit's own noise. */
#define DRT_EXPOSURE_UNIT 960
#define DRT_PART_DELAYED 32768
#define DRT_TIMED_LAYERS 3       /* The most that one fault lights. */
#define DRT_TIMED_LAYER_BITS 512 /* Room for the keys of both sides. */
#define DRT_TIMED_MAX_LIT 128
#define DRT_TIMED_MAX_WORK 1073741824 /* The faults that can light one detector, to the power of t. */

/* An array in the image. Its offset is a multiple of 8. Two sides may share an array. */
typedef struct {
    uint64_t offset;
    uint64_t count;
} drt_span;

/* A column of the fault check matrix. Column 0 is zero. */
typedef struct {
    drt_bits key;
    uint64_t hash; /* drt_key_hash(key) */
    uint32_t logical_class;
    uint32_t unused;
} drt_column;

/* The lightest combination of columns for each key of weight up to `radius`.
 *
 * An entry holds neither key nor class, only `radius` column indices of `index_bits` each, and above them
 * a tag: the low bits of the key's hash. The top `bucket_bits` of the hash choose the bucket. */
typedef struct {
    uint32_t radius;
    uint32_t index_bits;
    uint32_t bucket_bits;
    uint32_t entry_bytes;
    drt_span columns; /* drt_column */
    drt_span buckets; /* uint32_t: the first entry of each bucket, and then the number of entries. */
    drt_span entries; /* Bytes, with 8 to spare at the end. */
} drt_image_table;

/* A trellis state is an index into an array of weights. Each bit of the index is a slot, which holds the
 * parity of an open row of the fault check matrix. */
typedef enum {
    DRT_STEP_RELAX = 0, /* new[s] = min(old[s], old[s ^ mask] + cost) */
    DRT_STEP_GROW = 1,  /* The same for a column that also opens a row, in a new top slot. */
    DRT_STEP_CLOSE =
        2, /* The same, and keep the states whose `slot` has the row's value. Higher slots drop. */
    DRT_STEP_FOLD = 3, /* Only keep those states, for a lane slot; slot `donor`, if not 0, moves into it. */
} drt_step_kind;

typedef struct {
    uint8_t kind;
    uint8_t slot;
    uint8_t donor;
    uint8_t cost; /* 1, or 255 for a step that has no column. */
    uint32_t mask;
} drt_step;

typedef struct {
    uint32_t slots; /* The most in use at a time, or 0 if the side has no trellis. */
    uint32_t unused;
    drt_span steps; /* drt_step */
    drt_span rows;  /* drt_bits: the key bits that sum to each closing row's value, then to each class bit. */
    uint8_t class_slots[32];
} drt_image_trellis;

/* A fault, as the history sees it. A layer is one measurement of the side's checks: the change of the
 * syndrome, and the flags since the measurement before. */
typedef struct {
    drt_bits now;  /* What it lights in its own layer, laid out as a key. */
    drt_bits next; /* The syndrome bits that it lights in the next layer. */
    uint32_t logical_class;
    /* Its probability is the sum of exposure * rate / DRT_EXPOSURE_UNIT; the circuit's own noise has the
     * fixed rate of DRT_EXPOSURE_UNIT parts per billion. */
    uint32_t in_flag_half[DRT_NOISE_SOURCES];
    uint32_t in_check_half[DRT_NOISE_SOURCES];
    uint32_t in_readout[DRT_NOISE_SOURCES];
} drt_image_fault;

typedef struct {
    uint32_t syndrome_offset; /* Where the side's bits lie in a message. */
    uint32_t syndrome_bits;
    uint32_t flag_offset;
    uint32_t flag_bits;
    uint32_t class_bits;
    uint32_t distance; /* The effective distance, or a lower bound on it. */
    /* drt_bits, one for each syndrome bit, or none if the checks are independent: the syndrome that its
     * canonical recovery really has. */
    drt_span implied;
    drt_span recovery_x; /* drt_bits: the canonical recovery of each syndrome bit, then each class bit's. */
    drt_span recovery_z;
    drt_span readout; /* drt_bits, for each qubit of a CSS code: its syndrome, followed by its class. */
    drt_span faults;  /* drt_image_fault, or none if the side cannot keep a history. */
    drt_image_table table;
    drt_image_trellis trellis;
} drt_image_side;

typedef struct {
    uint64_t magic;
    uint32_t version;
    uint32_t unused;
    uint64_t bytes;
    uint64_t checksum; /* XXH64 with seed 0. */
    uint64_t fingerprint;
    drt_shape shape;
    uint32_t t; /* From the effective distance. */
    uint32_t side_count;
    uint32_t flags_per_fault; /* The most flags that one fault can raise, and at least 1. */
    uint16_t has_halves;      /* The X and Z checks can be measured apart. */
    uint16_t has_h_and_s;
    drt_bits x_half_flags; /* The flags of a message that the X half gives. */
    drt_span description;  /* Bytes: the msgpack map that the reply to hello holds. */
    drt_image_side sides[2];
} drt_image;

/* What something does to a round's message, and what it leaves for the next round. */
typedef struct {
    drt_bits syndrome;
    drt_bits flags;
    drt_bits ancillas;         /* Of those that are never reset, the ones left in their state 1. */
    drt_bits left_syndrome[2]; /* Of the Pauli operator left on the data, for each side. */
    uint32_t left_class[2];
} drt_image_effect;

/* A fault, in the list of one key bit that it lights. */
typedef struct {
    uint64_t logical_class;
    uint32_t rank;           /* Its number among all the faults. */
    uint32_t first_detector; /* Where its own lie in `detectors`. */
    uint32_t lit_count;
    uint32_t layer; /* Of its own layers, the one in which it lights this bit. */
} drt_listed_fault;

/* A side's real faults with their times. Unlike its drt_image_fault, they hold no sums of layers. */
typedef struct {
    drt_span starts;    /* uint32_t: each key bit's first listing, and then their number. None if unused. */
    drt_span listings;  /* drt_listed_fault */
    drt_span detectors; /* uint16_t: layer * DRT_TIMED_LAYER_BITS + bit, ascending within a fault. */
    /* Bytes: for each key bit in layer 0, a bit for each detector, set if some fault lights both. */
    drt_span neighbours;
    uint32_t most_lit; /* By one fault. */
    uint32_t unused;
} drt_timed_faults;

/* A physical fault that both sides see, such as a Y error, as two of their drt_image_fault.
 *
 * It happens in a stage that measures the checks of one side, its `own`. That part falls `delay` layers after
 * the one which the stage measures. The `other` part falls into the other side's next layer. If one stage
 * measures both sides, then side 0 is its own, and `delay` is side 0's less side 1's. */
typedef struct {
    uint16_t own, other;
    int32_t delay; /* -1, 0 or 1. */
    uint32_t exposure[DRT_NOISE_SOURCES];
} drt_image_pair;

/* What an error in a stage is to each side: 0 for nothing, or 1 + the index of a drt_image_fault. That falls
 * into the side's next layer as of the stage's start, or with DRT_PART_DELAYED added, into the one after. */
typedef struct {
    uint16_t of_side[2];
} drt_image_parts;

/* A place in a round where a herald can say that a qubit was erased. */
typedef struct {
    drt_image_parts errors[2]; /* X on the qubit, and Z. At a measurement, a wrong result stands for the one
                                  that does nothing. */
    uint8_t chances[2];        /* Of each, given the herald, in 256ths. A Y error is both. */
    uint8_t checks;            /* The drt_checks of its stage. */
    uint8_t shares_operation;  /* 1 if it belongs to the same operation as the site before it. */
} drt_image_site;

typedef struct {
    uint32_t history_t;        /* With history it replaces t, on each side that has checks. */
    uint32_t random_flags;     /* So many of a message's last flags serve only the tracking. */
    uint32_t unreset_ancillas; /* If there are any, the stop rule takes the rounds in pairs. */
    uint32_t unused;
    /* drt_image_effect, or none: that of every round, of each syndrome bit sent as 1, of each such flag, and
     * of each unreset ancilla that starts a round in its state 1. */
    drt_span tracking;
    drt_timed_faults timed[2];
    drt_span pairs[2]; /* drt_image_pair, by their own side. */
    drt_span sites;    /* drt_image_site, or none. */
    /* drt_image_parts, or none: a wrong result of each syndrome bit, then of each flag, and then of each data
     * qubit in a readout, where a side has the part for the basis that sees it. */
    drt_span wrong_bits;
} drt_image_extension;

/* After DRT_OK, no field of the image can make an engine read or write out of bounds, or loop for ever. */
drt_status drt_image_check(const void *bytes, size_t size);

/* cffi: end */

static inline const void *drt_image_array(const drt_image *image, drt_span span) {
    return (const uint8_t *)image + span.offset;
}

/* For version 1, one that changes nothing. */
static inline drt_image_extension drt_image_extension_of(const drt_image *image) {
    return image->version > 1 ? *(const drt_image_extension *)(image + 1)
                              : (drt_image_extension){.history_t = image->t};
}

#endif
