/* Finds the faults that a doubt points to: those that light just its measurement's detectors, and flip just
 * its observables.
 *
 * The measurement program says which those are. A copy of the converter runs ahead through it, with no
 * results, until nothing can look back to the doubtful measurements any more. That is called tracing them.
 *
 * For example, a check's result in round 5 is in that check's detectors of rounds 5 and 6, and in no
 * observable. So a doubt of it points to the fault that lights just those two, and flips nothing. */
#ifndef DRT_STREAM_DOUBTS_H
#define DRT_STREAM_DOUBTS_H

#include "search/shot.h"
#include "stream/converter.h"
#include "wire/stream_frame.h"

#define DRT_MOST_TRACED (DRT_MAX_HERALDS + DRT_MAX_DOUBTS)

/* A wrong result's detectors on one side. */
typedef struct {
    uint32_t size;
    uint64_t first; /* Its number in the shot. */
    const drt_row *first_row;
    uint64_t offsets_hash; /* Stands for the set of their distances from the first. */
    uint32_t fault;        /* The one that was found. */
} drt_traced_part;

typedef struct {
    drt_doubt doubt;
    drt_bits observables;                   /* Those that a wrong result flips. */
    drt_traced_part parts[DRT_HERALDS + 1]; /* By side. */
} drt_traced_doubt;

/* Doubts about the measurements from `first_measurement` on, which is their bit 0. */
typedef struct {
    uint64_t first_measurement;
    uint32_t count;
    drt_traced_doubt doubts[DRT_MOST_TRACED]; /* Ascending by bit, and all below DRT_MAX_PIECE_BITS. */
} drt_trace;

/* Lists the evidence of a piece of `count` measurements. A herald is a doubt of sureness 0, and overrules any
 * other of its bit. Returns false if a bit is out of range or out of order. */
bool drt_list_doubts(drt_trace *trace, const drt_evidence *evidence, uint32_t count);

/* Fills in all but the doubts themselves. `converter` is where the first measurement comes next. It has made
 * so many detectors, and `cursor` is at the next. Returns false if the graph lacks a doubt's fault. */
bool drt_trace_doubts(drt_trace *trace, const drt_measurement_program *program,
                      const drt_converter *converter, const drt_graph *graph, uint64_t detectors,
                      drt_row_cursor cursor);

/* Puts one of the traced doubts into the list of a shot. */
void drt_keep_doubt(const drt_trace *trace, uint32_t index, const drt_shot *shot, drt_soft_results *soft);

/* The chance that a traced doubt's result is wrong and flips an observable, with no detector to show it. */
uint32_t drt_unseen_doubt_ppb(const drt_traced_doubt *traced);

#endif
