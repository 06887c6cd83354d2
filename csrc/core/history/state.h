/* What a block keeps of its history, in three parts.
 *
 *   request --> intake --> backlog --> record
 *
 * The intake is up to date with the requests, and only turns them into tasks. The backlog holds the tasks
 * that wait. The record is what the search has made of the others. It depends on the tasks and their order
 * alone, and not on when they were carried out. */
#ifndef DRT_HISTORY_STATE_H
#define DRT_HISTORY_STATE_H

#include "guard/guard.h"
#include "history/layer_model.h"

#define DRT_MAX_CLUES 192      /* Of a side. Beyond that, the least telling is forgotten. */
#define DRT_MAX_LINKS 4        /* Of a block, each way. A new one ends the oldest. */
#define DRT_BACKLOG_WORDS 1024 /* A task takes one word, and one more for each word of a lit layer. */

/* Each review goes over the latest layers again, so fewer of them save work. Between stops, one comes when
 * so many layers have passed since the last, and some undecided layer has this age. It leaves none open that
 * has the oldest age. So a layer is never dropped while it is open. */
#define DRT_LAYERS_BETWEEN_REVIEWS 8
#define DRT_AGE_FOR_A_REVIEW 18
#define DRT_OLDEST_OPEN_AGE (DRT_HELD_LAYERS - DRT_LAYERS_BETWEEN_REVIEWS - 2)

/* ---- The intake ---- */

typedef struct {
    drt_bits pending;     /* The last syndrome, and the flags since: a key that gives the next layer. */
    uint8_t flag_halves;  /* Since the last layer, up to DRT_MANY_FLAG_HALVES. */
    bool has_no_syndrome; /* The next one is random, and lights nothing. */
} drt_side_intake;

/* A gate has copied one side's errors to a receiver, which is told as this block learns more of them. */
typedef struct {
    uint64_t receiver; /* The block's number. */
    uint64_t stamp;    /* Names the gate. */
    uint8_t side;
    uint8_t layers_left; /* The link ends at the first stop after so many more. */
    bool is_live;
} drt_link_intake;

typedef struct {
    drt_side_intake sides[2];
    drt_link_intake links[DRT_MAX_LINKS];
    uint8_t next_link; /* They are used in turn. */
    uint8_t live_links;
} drt_intake;

/* ---- The record ---- */

/* What some faults do to all that comes after a boundary between layers. */
typedef struct {
    drt_bits crossing; /* What they light in the layer after it. */
    uint32_t logical_class;
} drt_effect;

typedef struct {
    uint16_t fault;
    uint8_t layer; /* The low bits of its number. */
    uint8_t cost;  /* As a drt_doubt's sureness, or DRT_FREED plus that, if the guard takes it for erased. */
} drt_held_clue;

#define DRT_FREED 128

/* A clue of no more than this cost leaves about even odds, as an erasure does. */
#define DRT_COST_OF_AN_ERASURE DRT_COST_OF_A_BIT

static inline int32_t drt_cost_of_clue(drt_held_clue clue) {
    return clue.cost % DRT_FREED * (DRT_COST_OF_A_BIT / DRT_SURENESS_OF_A_BIT);
}

/* What has been found since the last stop. */
typedef struct {
    int32_t faults;
    uint8_t path;
    bool guess;
} drt_findings;

typedef enum {
    DRT_NO_REVIEW,
    DRT_PROVISIONAL_REVIEW, /* It leaves a doubt in the latest layers for later. */
    DRT_THOROUGH_REVIEW,    /* It looks into that too, since another block is about to be told. */
    DRT_FINAL_REVIEW,       /* It commits all. */
} drt_review_kind;

/* Faults are final once they are committed. Until then each review finds them anew, and they are tentative.
 */
typedef struct {
    uint32_t layers;       /* So far. It may wrap round, so only differences matter. */
    uint8_t held;          /* The latest layers, up to DRT_HELD_LAYERS. Layer i is at i % DRT_HELD_LAYERS. */
    uint8_t unreviewed;    /* The layers since the last review, up to DRT_LAYERS_BETWEEN_REVIEWS. */
    uint8_t review_due;    /* A drt_review_kind. */
    bool is_stale;         /* `tentative` is not up to date. */
    bool is_in_doubt;      /* It has a doubt that no review has looked into. */
    bool holds_start;      /* Nothing came before the oldest layer held. */
    bool starts_open;      /* That layer's syndrome was random. */
    bool awaits_reference; /* No cycle has ended since. */
    uint8_t classless_layers; /* Faults in so many of the oldest are part of the prepared state. */
    uint32_t open_layers;     /* Bit i: the layer of age i has detectors that no committed fault explains. */
    uint32_t erased_layers;   /* Likewise for the layers that have an erasure, until they are ripe. */
    uint8_t coming_erased;    /* Bit 0: the next layer has one. Bit 1: the layer after that. */

    drt_effect committed; /* Its crossing is into the next layer. */
    drt_effect tentative;
    uint32_t tentative_faults;
    uint32_t tentative_error_ppb;
    uint32_t class_before_episode;
    uint32_t faults_in_episode; /* As a drt_claim's. */

    drt_findings findings;
    uint32_t error_ppb;
    uint8_t confidence;

    /* As of the last stop. */
    uint8_t layers_since_accepted; /* Only for the review that the stop waits for. */
    drt_bits since_accepted;       /* The sum of the layers after its accepted round. */
    drt_bits accepted_rest; /* The error in that round is `accepted_class`, times what this key stands for. */
    uint32_t accepted_class;
    drt_findings accepted_findings;

    uint8_t kinds[DRT_HELD_LAYERS];
    uint16_t
        other_layers[DRT_HELD_LAYERS]; /* The low bits of the other side's `layers`, when each was added. */
    uint8_t clue_count;
    drt_held_clue clues[DRT_MAX_CLUES]; /* In the order in which they came. */
} drt_side_record;

/* The effect is that of the faults before the gate. The receiver has been given `owed` and `tentative` less
 * than it. */
typedef struct {
    drt_effect owed, tentative;
    uint32_t owed_error_ppb;
    uint32_t gate_layer; /* The first after the gate. */
    uint32_t serial;
    uint8_t side;
    bool is_live;
} drt_outgoing_link;

typedef struct {
    uint64_t stamp;
    uint32_t gate_layer;
    uint32_t serial;
    uint8_t side;
    bool is_live;
    bool has_heard; /* The source has spoken since the gate. */
} drt_incoming_link;

typedef struct {
    drt_side_record sides[2];
    bool judgement_due; /* The episode is over. */
    bool was_linked;    /* Since the block was opened or prepared. */
    uint8_t next_incoming;
    uint32_t next_serial; /* Orders the links, each way. */
    drt_outgoing_link outgoing[DRT_MAX_LINKS];
    drt_incoming_link incoming[DRT_MAX_LINKS];
} drt_record_head;

/* ---- The backlog ---- */

typedef struct drt_history drt_history;

/* Only this part holds pointers. It is empty in a saved state, and so is left out of one. */
typedef struct {
    drt_history *previous, *next; /* In the engine's list of those with work. */
    bool is_listed;
    uint16_t first, used; /* The words lie in a ring. */
    uint16_t layers;
    uint16_t meetings; /* The tasks that another block must join in. */
    uint64_t words[DRT_BACKLOG_WORDS];
} drt_block_backlog;

struct drt_history {
    drt_block_backlog backlog;
    drt_intake intake;
    drt_record_head record;
    /* [side][drt_detector_set][layer][word], and then the guard's drt_episode. */
    uint64_t detectors[];
};

typedef enum {
    DRT_LIT,  /* All of them, as evidence for the other side. */
    DRT_OPEN, /* Those that no committed fault explains. */
} drt_detector_set;

static inline uint64_t *drt_layer_at(drt_history *history, uint32_t words, uint32_t side,
                                     drt_detector_set set, uint32_t layer) {
    return history->detectors + ((2 * side + set) * DRT_HELD_LAYERS + layer % DRT_HELD_LAYERS) * words;
}

/* Of one side. */
static inline size_t drt_detector_words(uint32_t words) {
    return (size_t)2 * DRT_HELD_LAYERS * words;
}

static inline drt_episode *drt_episode_of(drt_history *history, uint32_t words) {
    return (drt_episode *)(history->detectors + 2 * drt_detector_words(words));
}

static inline void drt_add_effect(drt_effect *sum, drt_effect more) {
    sum->crossing = bits_xor(sum->crossing, more.crossing);
    sum->logical_class ^= more.logical_class;
}

/* Flips open detectors in a layer that is held. */
static inline void drt_toggle_open(drt_history *history, uint32_t words, uint32_t side, uint32_t layer,
                                   const drt_bits *bits) {
    drt_side_record *record = &history->record.sides[side];
    uint32_t age = record->layers - 1 - layer;
    DRT_ASSERT(age < record->held);
    uint64_t *open = drt_layer_at(history, words, side, DRT_OPEN, layer), any = 0;
    for (uint32_t word = 0; word < words; word++) {
        open[word] ^= bits->word[word];
        any |= open[word];
    }
    record->open_layers = (record->open_layers & ~(UINT32_C(1) << age)) | (uint32_t)(any != 0) << age;
}

static inline void drt_note_path(drt_findings *findings, drt_path path) {
    findings->path = (uint8_t)drt_max(findings->path, path);
}

#endif
