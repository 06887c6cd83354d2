/* The beam's insides, and one stage of it. beam.h has the whole picture. */
#ifndef DRT_STAGE_H
#define DRT_STAGE_H

#include "search/beam.h"
#include "search/queue.h"

#define DRT_FLIP_CAPACITY (1 << 19)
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

struct drt_beam {
    const drt_window_view *window;
    drt_breadth breadth;
    int32_t *prices;
    uint64_t *hashes;   /* By position. */
    drt_tally *tallies; /* By position, and all zero between stages. */
    uint16_t *tallied;
    drt_candidate *children;

    uint32_t stage;            /* Counts on from search to search, so that the buckets need no clearing. */
    int32_t start;             /* The least total at the stage's start. */
    int32_t limit;             /* The most that a candidate's total may be. */
    int32_t least_dropped;     /* No state of this cluster with a lower total has been dropped. */
    uint32_t spare_branchings; /* The reserve of the whole search. */
    uint32_t flips_used;
    uint32_t live_count, next_count;
    uint16_t live[DRT_MAX_BEAM], next[DRT_MAX_BEAM];
    drt_bucket buckets[DRT_STATE_BUCKETS];
    drt_queue queue;
    drt_candidate candidates[DRT_QUEUE_CAPACITY];
    drt_state states[DRT_MAX_NODES];
    uint16_t flips[DRT_FLIP_CAPACITY];
    drt_lattice lattice;
};

/* What states are compared by: the cost of a state's faults, plus its price. */
static inline int32_t drt_total_of(const drt_beam *beam, uint32_t node) {
    return beam->lattice.nodes[node].classes[0].cost + beam->states[node].price;
}

/* Extends the beam until its states have explained the position. Returns false, and leaves the beam as it
 * was, if none could be. */
bool drt_run_stage(drt_beam *beam, int32_t position);

bool drt_has_room_for_a_stage(const drt_beam *beam);

#endif
