/* The partial explanations that a search has met, and the faults that lead from one to the next.
 *
 * Sets of faults that light the same detectors share a node, where their probabilities are added up by
 * logical class. So the likeliest class wins, and not merely the class of the likeliest faults. */
#ifndef DRT_LATTICE_H
#define DRT_LATTICE_H

#include "search/steps.h"
#include "search/window_view.h"

#define DRT_MAX_NODES 32768

/* The sets of faults of one class that reach a node. */
typedef struct {
    uint32_t class_key;
    int32_t cost;       /* Of all of them together, or DRT_IMPOSSIBLE if there are none. */
    int32_t least_cost; /* Of the likeliest. */
    uint32_t last_step; /* Of the likeliest: twice its last arc, plus which class it had before that. */
} drt_class_sum;

typedef struct {
    drt_class_sum classes[2]; /* The likeliest, and its nearest rival. Any others are dropped. */
} drt_lattice_node;

typedef struct {
    drt_placed placed;
    uint16_t from, to;
    int32_t cost;
} drt_arc;

/* A fault, and the cost of the claim that it happened. */
typedef struct {
    drt_placed placed;
    int32_t doubt;
} drt_likely_fault;

typedef struct {
    uint32_t node_count, arc_count, likely_count;
    uint32_t node_capacity, arc_capacity, likely_capacity; /* Each is a power of two. */
    drt_lattice_node *nodes;                               /* Node 0 has no faults. */
    drt_arc *arcs;   /* Those into a node come before those out of it. */
    int32_t *doubts; /* By node. */
    drt_likely_fault *likely;
    uint16_t *likely_index; /* A hash table of twice the capacity, whose stale entries do no harm. */
} drt_lattice;

/* `nodes` is a power of two, up to DRT_MAX_NODES. */
void drt_lattice_take(drt_lattice *lattice, uint32_t nodes, drt_arena *arena);

/* Leaves only node 0. The likely faults stay. */
static inline void drt_lattice_restart(drt_lattice *lattice) {
    lattice->nodes[0] = (drt_lattice_node){{{0}, {.cost = DRT_IMPOSSIBLE}}};
    lattice->node_count = 1;
    lattice->arc_count = 0;
}

/* Adds a node that nothing reaches yet. */
static inline uint32_t drt_lattice_add_node(drt_lattice *lattice) {
    DRT_ASSERT(lattice->node_count < lattice->node_capacity);
    lattice->nodes[lattice->node_count] =
        (drt_lattice_node){{{.cost = DRT_IMPOSSIBLE}, {.cost = DRT_IMPOSSIBLE}}};
    return lattice->node_count++;
}

static inline void drt_lattice_add_sum(drt_lattice_node *node, drt_class_sum sum) {
    drt_class_sum *likeliest = &node->classes[0], *rival = &node->classes[1];
    if (likeliest->cost == DRT_IMPOSSIBLE) {
        *likeliest = sum;
        return;
    }
    drt_class_sum *same = likeliest->class_key == sum.class_key ? likeliest : rival;
    if (same->class_key == sum.class_key && same->cost != DRT_IMPOSSIBLE) {
        same->cost = drt_either(same->cost, sum.cost);
        if (sum.least_cost < same->least_cost) {
            same->least_cost = sum.least_cost;
            same->last_step = sum.last_step;
        }
    } else if (sum.cost < rival->cost) {
        *rival = sum;
    }
    if (rival->cost < likeliest->cost) {
        drt_class_sum overtaken = *likeliest;
        *likeliest = *rival;
        *rival = overtaken;
    }
}

/* No arc may have left `arc.to` yet. */
static inline void drt_lattice_add_arc(drt_lattice *lattice, drt_arc arc, uint32_t class_key) {
    DRT_ASSERT(lattice->arc_count < lattice->arc_capacity);
    uint32_t index = lattice->arc_count++;
    lattice->arcs[index] = arc;
    const drt_class_sum *from = lattice->nodes[arc.from].classes;
    for (uint32_t rank = 0; rank < 2 && from[rank].cost != DRT_IMPOSSIBLE; rank++) {
        drt_lattice_add_sum(&lattice->nodes[arc.to],
                            (drt_class_sum){from[rank].class_key ^ class_key, from[rank].cost + arc.cost,
                                            from[rank].least_cost + arc.cost, 2 * index + rank});
    }
}

/* Adds to the explanation the likeliest faults of the likeliest class that reaches a node. */
void drt_lattice_explain(const drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                         drt_explanation *explanation);

/* Lists the faults that have a fair chance to be among those that reach a node. `progress` starts at 0. */
bool drt_lattice_run_listing(drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                             uint32_t *progress, drt_steps *steps);

/* Resets the other side's costs to what the likely faults imply for it, and empties their list. Likewise. */
bool drt_lattice_run_passing_on(drt_lattice *lattice, drt_window_view *window, uint32_t *progress,
                                drt_steps *steps);

#endif
