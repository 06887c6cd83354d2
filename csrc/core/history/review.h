/* A review explains the open detectors of one side, and commits the faults that later layers will not change.
 *
 * 1. A lookup finds the lone faults, and a quick search the others.
 * 2. Faults that lie close together form a group. A group is ripe once a few layers have passed it by.
 * 3. A ripe group that could have a rival of another class gets closer looks, with the other side's evidence.
 * 4. The ripe groups are committed. The others are tentative, and the next review finds them anew.
 *
 * Only the last step changes the block. So a review can be given up at any point, and started again. */
#ifndef DRT_REVIEW_H
#define DRT_REVIEW_H

#include "history/lone_faults.h"
#include "history/side_window.h"
#include "search/groups.h"
#include "search/looks.h"

typedef enum {
    DRT_REVIEW_LOOKING_UP,
    DRT_REVIEW_SEARCHING,
    DRT_REVIEW_GROUPING,
    DRT_REVIEW_LOOKING_CLOSER,
    DRT_REVIEW_COMMITTING,
} drt_review_phase;

/* Of the faults in the window, by the group's last fault. */
typedef struct {
    uint8_t first_layer, last_layer;
    bool is_doubtful;
} drt_group_extent;

/* Scratch space, for one review at a time. */
typedef struct {
    const drt_guard *guard;
    drt_layer_model models[2];
    drt_lone_faults lone[2];
    drt_side_window windows[2];
    drt_groups groups;
    drt_group_extent *extents;
    drt_looks looks;
    uint64_t *open, *rest;    /* [layer][word], with room for a lone fault's surroundings. */
    drt_explanation found;    /* All the faults. */
    drt_explanation searched; /* Those of a search. */

    drt_history *history; /* NULL between reviews. */
    uint32_t side;
    drt_review_phase phase;
    uint32_t next_layer;
    uint32_t ripe_layers;   /* A group that lies within so many of the window's layers is ripe. */
    uint32_t forced_layers; /* The faults in so many are committed, ripe or not. */
    bool has_looked;
    uint32_t first_looked; /* The faults from this one on come from the closer looks. */
} drt_review;

/* The guard must have been set up, and gets its faults here. The review must stay in place. */
void drt_review_init(drt_review *review, drt_guard *guard, const drt_settings *settings, drt_arena *arena);

/* Does the review that is due on a side. It gives up any other that is under way. */
bool drt_review_run(drt_review *review, drt_history *history, uint32_t side, drt_steps *steps);

/* The last step, which commit.c has. */
void drt_review_commit(drt_review *review);

static inline bool drt_is_ripe(const drt_review *review, drt_group_extent extent) {
    return extent.last_layer < review->ripe_layers;
}

#ifdef KNOBS
extern int drt_knobs[32];
#define KNOB(i, v) (drt_knobs[i] ? drt_knobs[i] - 1000 : (v))
#else
#define KNOB(i, v) (v)
#endif

#endif
