/* One depth-first pass of a history search, under a bound. history_search.c sets passes up. */
#ifndef DRT_HISTORY_BRANCHING_H
#define DRT_HISTORY_BRANCHING_H

#include "history/history_search.h"

#define SCALE 60 /* Costs are scaled so that they divide evenly among up to six detectors. */
#define NO_SOLUTION INT32_MAX
#define SET_WORDS (DRT_PADDED_LAYERS * DRT_WORDS)

/* What is known of a lit detector apart from any search path. Found when first needed. */
typedef struct {
    int16_t share;
    uint8_t cluster; /* If it is explained. */
} detector_facts;

typedef struct {
    int32_t cost;
    int32_t slack;
    uint64_t members;
} cluster_facts;

struct drt_search {
    const drt_history_model *model;
    const drt_window *window;
    const uint8_t *kinds;
    drt_revision *best;
    uint32_t steps_left;
    bool exhausted;
    bool best_is_open;
    int32_t best_cost;
    int32_t bound; /* Estimates above it are pruned. */
    int32_t least_pruned;
    int32_t seed_share;
    int32_t nearby_slack;
    int32_t lighting_penalty; /* For each dark detector that a fault lights. */
    drt_placed_fault path[DRT_MAX_DEPTH];
    cluster_facts clusters[DRT_MAX_PLACED];
    uint64_t active[SET_WORDS]; /* What the path leaves to be explained. */
    uint64_t others[SET_WORDS]; /* Lit, and not touched by the path. */
    uint64_t known[SET_WORDS];
    detector_facts facts[]; /* By detector number: its position in a set. */
};

static inline int32_t lesser(int32_t a, int32_t b) {
    return a < b ? a : b;
}

/* A cluster's slack is a credit that no bound foresees. Where both this solution and a cluster nearby have
 * slack, a dearer start may lead to a cheaper whole, so the search looks that much further. */
static inline int32_t bound_after(const drt_search *s, int32_t cost) {
    int32_t margin = lesser(cost - s->seed_share, s->nearby_slack);
    return cost - 1 + (margin > 0 ? margin : 0);
}

detector_facts drt_search_facts(drt_search *s, uint32_t detector);

/* Keeps the cheapest solution within `bound`, and leaves the sets of detectors as they were. */
void drt_search_pass(drt_search *s);

#endif
