/* A review explains the open detectors of one side, and commits the faults that later layers will not change.
 *
 * 1. A lookup covers most of the lit detectors, and a quick search explains the others: quick_pass.h.
 * 2. Only a heavy stretch of layers can have a rival of another class. stretches.h finds those.
 * 3. Closer looks search it again, with the other side's evidence, for as long as they leave doubt:
 *    closer_looks.h.
 * 4. The faults of the older, ripe layers are committed. The next review finds the others anew.
 *
 * Only the last step changes the block. So a review can be given up at any point, and started again. */
#ifndef DRT_REVIEW_H
#define DRT_REVIEW_H

#include "history/covers.h"
#include "history/side_window.h"
#include "history/stretches.h"
#include "search/looks.h"
#include "search/rivals.h"

#define DRT_MOST_RETRIES 3

typedef enum {
    DRT_REVIEW_LOOKING_UP,
    DRT_REVIEW_SEARCHING,
    DRT_REVIEW_LOOKING_CLOSER,
    DRT_REVIEW_COMMITTING,
} drt_review_phase;

/* Scratch space, for one review at a time. Layers count from the window's first. */
typedef struct {
    const drt_guard *guard;
    drt_layer_model models[2];
    drt_cover_lists cover_lists[2];
    drt_side_window windows[2];
    uint32_t nodes; /* Of the search's scratch. */
    drt_looks looks;
    drt_rival_counter rival_counter;
    drt_cover_sets sets;      /* Its `uncovered` goes on to be whatever `found` leaves unexplained. */
    drt_explanation found;    /* All the faults, but for those that are being searched again. */
    drt_explanation searched; /* Those of the latest search. */

    drt_history *history; /* NULL between reviews. */
    uint32_t side;
    drt_review_phase phase;
    uint32_t next_layer;    /* Of the lookup. */
    uint32_t ripe_layers;   /* The faults in so many are committed. */
    uint32_t forced_layers; /* So many must be. */
    drt_layer_range doubtful;
    uint32_t retries; /* Of the quick search. */
    int32_t
        hardest[DRT_MOST_RETRIES]; /* The position that led to each. Searches start at the last of these. */
    bool is_probing; /* The search is only for the chance of a rival, and its faults are not kept. */
    uint32_t looks_taken;
    int32_t suspicion_left;    /* That the latest of them has missed a rival, beyond what is harmless. */
    bool leaves_doubt;         /* In layers that are not ripe. */
    int32_t heaviest_doubtful; /* The greatest weight of a stretch that is looked into. */
    uint32_t any_rival_ppb;    /* The chance of all the rivals that were met. */
    int32_t heaviest;          /* The greatest weight of a stretch that starts in a ripe layer. */
    uint32_t rival_ppb;        /* The chance of the rivals that were met in the ripe layers. */
} drt_review;

/* The guard must have been set up, and gets its faults here. The review must stay in place. */
void drt_review_init(drt_review *review, drt_guard *guard, const drt_settings *settings, drt_arena *arena);

/* Does the review that is due on a side. It gives up any other that is under way. */
bool drt_review_run(drt_review *review, drt_history *history, uint32_t side, drt_steps *steps);

/* The last step, which commit.c has. */
void drt_review_commit(drt_review *review);

#endif
