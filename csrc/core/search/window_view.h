/* The detectors that are being decoded together, and what each fault among them costs in this shot.
 * A position is a detector's place in the window. */
#ifndef DRT_WINDOW_VIEW_H
#define DRT_WINDOW_VIEW_H

#include "base/arena.h"
#include "search/graph.h"

/* A fault, and the position of its first detector. */
typedef struct {
    uint32_t fault;
    int32_t position;
} drt_placed;

/* Faults that light the lit detectors of one side. */
typedef struct {
    drt_placed *faults;
    uint32_t count;
    uint32_t class_key; /* The sum of the faults' own. */
    int32_t gap;        /* How much more the nearest other class costs, or DRT_IMPOSSIBLE if none was met. */
    int32_t regret;     /* The most by which a cluster's faults cost more than its detectors' prices. */
    int32_t headroom;   /* How much more than the answer the best dropped state cost. It can be negative. */
    int32_t hardest;    /* The position whose stage first failed, or else raised the total most. */
    uint32_t rival_ppb; /* The chance of the rivals that the window's rival counter has counted. */
    bool incomplete;    /* Some lit detectors are left over. */
} drt_explanation;

static inline void drt_clear_explanation(drt_explanation *explanation) {
    *explanation =
        (drt_explanation){.faults = explanation->faults, .gap = DRT_IMPOSSIBLE, .headroom = DRT_IMPOSSIBLE};
}

/* What this shot's evidence says of one fault: the cost of odds that it happened, on top of its usual ones.
 */
typedef struct {
    drt_placed placed;
    int32_t cost;
} drt_clue;

typedef struct drt_window_view drt_window_view;
typedef struct drt_rival_counter drt_rival_counter;

/* Makes the partners of a fault cheaper, in the window of the other side. `doubt` is added to each partner's
 * cost given the fault, and is 0 for a fault that is certain. */
typedef void drt_partner_teller(drt_window_view *window, drt_placed placed, int32_t doubt);

/* The positions from `first_watched` up to `size` are watched. Nothing is known of the others, so faults may
 * light them freely. But none may start before position 0, where all is decided. */
struct drt_window_view {
    const drt_graph *graph;
    int32_t first_watched, size;
    int32_t first_with_class;    /* A fault that starts before it counts as flipping no observable. */
    const drt_row **rows;        /* By position. */
    int32_t *lit[DRT_SIDES + 1]; /* The lit positions of each side, and of the heralds. */
    uint32_t lit_count[DRT_SIDES + 1];
    const drt_clue *clues;
    uint32_t clue_count;
    drt_rival_counter *rival_counter; /* Or NULL. See rivals.h. */

    /* An experiment has both sides in one window, and its faults list their partners. A block does neither.
     */
    drt_window_view *other_side;
    drt_partner_teller *tell_partners;
    /* Its faults only inform the other side. So explanations that differ only in what is not watched are
     * alike, and each passes on its share. Otherwise all but the likeliest of them would be dropped. */
    bool is_only_evidence;
    int32_t first_covered, end_of_covered; /* The positions whose faults' partners that window can see. */

    bool bare;               /* The costs of the covered positions start from the rows' bare ones. */
    uint32_t *discounted_at; /* By position: where its costs are in `discounted`, or 0 for the row's. */
    int16_t *discounted;
    uint32_t discounted_used, discounted_capacity;
};

/* Takes the arrays from the arena, for windows whose rows have up to so many slots in all. The caller then
 * sets the rows, the size and the lit positions. The view must stay in place. */
void drt_view_take(drt_window_view *window, const drt_graph *graph, uint64_t most_slots, drt_arena *arena);

/* Searches go through the lit positions in order. This moves one to the front, if it is lit. */
void drt_view_put_first(drt_window_view *window, uint32_t side, int32_t position);

/* Takes back every discount, and gives those of the clues and the lit heralds afresh. */
void drt_view_reset_costs(drt_window_view *window, bool bare);

/* Adds odds of this cost to those of a fault. All evidence comes in this way. */
void drt_view_discount(drt_window_view *window, drt_placed placed, int32_t cost);

/* The cost of each slot at a position. */
static inline const int16_t *drt_view_costs(const drt_window_view *window, int32_t position) {
    const drt_row *row = window->rows[position];
    uint32_t at = window->discounted_at[position];
    if (at) {
        return window->discounted + at;
    }
    bool is_bare = window->bare && position >= window->first_covered && position < window->end_of_covered;
    return is_bare ? row->bare_costs : row->costs;
}

static inline drt_placed drt_view_place(const drt_window_view *window, int32_t position, uint32_t slot) {
    drt_slot_fault fault = window->rows[position]->faults[slot];
    return (drt_placed){fault.fault, position + fault.offset};
}

static inline const drt_fault *drt_view_fault(const drt_window_view *window, drt_placed placed) {
    return &window->graph->faults[placed.fault];
}

static inline uint32_t drt_view_class_key(const drt_window_view *window, drt_placed placed) {
    return placed.position < window->first_with_class ? 0 : drt_view_fault(window, placed)->class_key;
}

/* A fault's slot at its first detector. With the position, that identifies it. */
static inline uint32_t drt_view_first_slot(const drt_window_view *window, drt_placed placed) {
    return drt_view_fault(window, placed)->members[0].slot;
}

static inline int32_t drt_view_cost_of(const drt_window_view *window, drt_placed placed) {
    return drt_view_costs(window, placed.position)[drt_view_first_slot(window, placed)];
}

/* With no evidence at all. */
static inline int32_t drt_view_usual_cost_of(const drt_window_view *window, drt_placed placed) {
    return window->rows[placed.position]->costs[drt_view_first_slot(window, placed)];
}

#endif
