/* A fault graph: which detectors each fault lights, what it costs, and what it says of other faults.
 *
 * Each detector belongs to one side, and each fault lights detectors of one side only. A physical fault that
 * touches both, such as a Y error, appears as two faults that are each other's partners.
 *
 * A detector is described by a row, in which every other detector is named by its offset. So one row can
 * stand for the same detector in every pass of a loop, and a long experiment takes no more room than a
 * short one. The graph is built in memory, and is no file format. */
#ifndef DRT_GRAPH_H
#define DRT_GRAPH_H

#include "search/cost.h"

/* cffi: begin */

#define DRT_MAX_WINDOW 32768 /* The most detectors that are decoded together. */
#define DRT_MAX_FAULT_SIZE 64
#define DRT_MAX_FAULTS_AT_A_DETECTOR 65535
#define DRT_MAX_LOOP_DEPTH 8
#define DRT_SIDES 2
#define DRT_HERALDS 2 /* In place of a side. A herald needs no explaining, and only makes faults cheaper. */

/* Rows `start` to `end` - 1 come `repeats` more times. Loops are listed by their start, outer ones first. */
typedef struct {
    uint32_t start, end;
    uint64_t repeats;
} drt_loop;

/* A fault that is likelier once another has happened. */
typedef struct {
    uint32_t fault;
    int16_t offset; /* From the other fault's first detector to this one's. */
    int16_t cost;   /* Given the other. */
} drt_partner;

/* What holds for a graph as a whole. */
typedef struct {
    uint64_t detectors; /* With every loop written out. */
    uint32_t span;      /* No fault, with its partners, reaches further than this from its first detector. */
    uint32_t window;    /* The detectors that are decoded together. */
    uint32_t stride;    /* How far the window then moves on. The rest of it is only a look ahead. */
    int32_t usual_cost; /* The mean cost of the faults that happen. */
    /* The cheapest logical error known on each side. 0: unknown. Negative: the side flips no observable. */
    int32_t logical_cost[DRT_SIDES];
    bool always_explained[DRT_SIDES]; /* The side's faults can light any set of its detectors. */
    drt_bits presumed_observables;    /* Those flipped by the faults that are likelier to happen than not. */
    uint32_t unseen_ppb;              /* The chance that faults which light no detector flip an observable. */
} drt_graph_outline;

typedef struct drt_graph drt_graph;

/* cffi: end */

/* One of the detectors that a fault lights. */
typedef struct {
    uint16_t offset; /* From the fault's first detector. */
    uint16_t slot;   /* The fault's place in that detector's row. */
} drt_member;

typedef struct {
    const drt_member *members;
    const drt_partner *partners;
    const drt_bits *observables; /* Those that it flips. */
    uint32_t class_key;          /* A linear hash of those, by which explanations are told apart. */
    uint16_t size, partner_count;
} drt_fault;

/* A fault, as seen from one of its detectors. */
typedef struct {
    uint32_t fault;
    int32_t offset; /* To the fault's first detector: zero or negative. */
} drt_slot_fault;

/* One detector, and the faults that light it. The first four arrays have an entry for each slot. */
typedef struct {
    const drt_slot_fault *faults;
    const int16_t *costs;      /* With nothing known of the other side. */
    const int16_t *bare_costs; /* Given that none of the fault's partners happened. */
    const int16_t *others;     /* [slot][width]: offsets of the fault's other detectors, padded with zeros. */
    const int16_t *neighbours; /* Each of those offsets once. */
    uint16_t fault_count, neighbour_count;
    uint8_t width, side;
    bool inverted; /* It is lit as a rule, by a fault that is likelier to happen than not. */
} drt_row;

struct drt_graph {
    drt_graph_outline outline;
    const drt_row *rows;
    const drt_fault *faults;
    const drt_loop *loops;
    uint32_t row_count, loop_count;
    uint32_t most_faults_in_a_row;
    uint32_t most_searched_faults; /* A search may find this many on a side. */
};

/* A place in the sequence of rows. It holds no pointer, and starts as all zeros. */
typedef struct {
    uint32_t row, next_loop, depth;
    uint32_t loops[DRT_MAX_LOOP_DEPTH]; /* Those that it is in. */
    uint64_t repeats_left[DRT_MAX_LOOP_DEPTH];
} drt_row_cursor;

/* Gives the row at the cursor, and moves on. */
static inline const drt_row *drt_next_row(const drt_graph *graph, drt_row_cursor *cursor) {
    while (cursor->next_loop < graph->loop_count && graph->loops[cursor->next_loop].start == cursor->row) {
        cursor->loops[cursor->depth] = cursor->next_loop;
        cursor->repeats_left[cursor->depth++] = graph->loops[cursor->next_loop++].repeats;
    }
    const drt_row *row = &graph->rows[cursor->row++];
    while (cursor->depth && graph->loops[cursor->loops[cursor->depth - 1]].end == cursor->row) {
        uint32_t innermost = cursor->depth - 1;
        if (cursor->repeats_left[innermost]) {
            cursor->repeats_left[innermost]--;
            cursor->row = graph->loops[cursor->loops[innermost]].start;
            cursor->next_loop = cursor->loops[innermost] + 1;
            break;
        }
        cursor->depth--;
    }
    return row;
}

#endif
