/* The beam's insides, and one stage of it. beam.h has the whole picture. */
#ifndef DRT_STAGE_H
#define DRT_STAGE_H

#include "search/beam.h"
#include "search/queue.h"

#define DRT_STATE_BUCKETS 1024

/* What the search knows of a node of the lattice. */
typedef struct {
    uint64_t hash;     /* Of the detectors that its faults light. */
    int32_t price;     /* Of what it leaves lit, less that of what was lit at the start of the cluster. */
    uint32_t flips_at; /* The positions where it differs from `prices`, in `flips`. */
    uint8_t flip_count;
    bool taken; /* In this stage: it was branched from, or is in the next beam. */
    uint16_t next_in_bucket;
    uint16_t branched_at; /* The position. */
} drt_state;

/* A state and one more fault, waiting in the queue. Most never leave it, so they get no node before then. */
typedef struct {
    int32_t total; /* As in `prices`: its cost and price beyond the stage's start, and its urgent lit ones. */
    uint16_t from;
    uint16_t slot; /* UINT16_MAX for the state itself. */
} drt_candidate;

/* A list of the states of one stage, in a hash table. */
typedef struct {
    uint32_t stage;
    uint16_t first;
} drt_bucket;

/* How the beam stands to one detector. */
typedef struct {
    uint32_t states, weight; /* Of those that have explained it. */
} drt_tally;

typedef enum {
    DRT_BEAM_PRICING,
    DRT_BEAM_BETWEEN_CLUSTERS,
    DRT_BEAM_IN_STAGE,
    DRT_BEAM_LISTING_LIKELY,
} drt_beam_phase;

struct drt_beam {
    drt_window_view *window;
    uint32_t side;
    drt_explanation *explanation;
    drt_beam_phase phase;
    uint32_t progress; /* Within the phase. */
    uint32_t next_lit; /* Those before it, in the window's list, are dealt with. */
    drt_breadth breadth;
    int32_t *prices;
    uint64_t *hashes;   /* By position. */
    drt_tally *tallies; /* By position, and all zero between stages. */
    uint16_t *tallied;
    drt_candidate *children;

    uint32_t stage;            /* Counts on from search to search, so that the buckets need no clearing. */
    int32_t position;          /* The stage's. */
    int32_t cutoff;            /* The least total that the stage has dropped for want of room or work. */
    uint32_t branchings;       /* Of the stage. */
    uint32_t last_arc;         /* The stage ends when the lattice has so many. */
    int32_t start;             /* The least total at the stage's start. */
    int32_t limit;             /* The most that a candidate's total may be. */
    int32_t least_dropped;     /* No state of this cluster with a lower total has been dropped. */
    int32_t steepest_rise;     /* Of the least total, in any one stage of this search. */
    uint32_t spare_branchings; /* The reserve of the whole search. */
    uint32_t allowance;        /* The branchings that all searches may still make together. */
    uint32_t flips_used, flip_capacity;
    uint32_t live_count, next_count;
    uint16_t live[DRT_MAX_BEAM], next[DRT_MAX_BEAM];
    drt_bucket buckets[DRT_STATE_BUCKETS];
    drt_queue queue;
    drt_candidate *candidates; /* By the queue's items. */
    drt_state *states;         /* By node. */
    uint16_t *flips;
    drt_lattice lattice;
};

/* What states are compared by: the cost of a state's faults, plus its price. */
static inline int32_t drt_total_of(const drt_beam *beam, uint32_t node) {
    return beam->lattice.nodes[node].classes[0].cost + beam->states[node].price;
}

void drt_start_stage(drt_beam *beam, int32_t position);

/* Extends the beam until its states have explained the stage's position. */
bool drt_run_stage(drt_beam *beam, drt_steps *steps);

/* Returns false, and leaves the beam as it was, if no state got through. */
bool drt_end_stage(drt_beam *beam);

bool drt_has_room_for_a_stage(const drt_beam *beam);

#endif
