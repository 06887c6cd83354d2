/* The experiments that write_experiments.py writes, engines for their streams, and a controller for those. */
#ifndef DRT_EXPERIMENT_FIXTURE_H
#define DRT_EXPERIMENT_FIXTURE_H

#include "engine_streams.h"
#include "fixture.h"

#define MAX_EXPERIMENT_PARTS 40

typedef struct {
    drt_experiment experiment;
    /* Shots that Stim sampled and converted, each in a row of whole bytes. */
    uint32_t shots;
    const uint8_t *rows[DRT_SWEEP_BITS + 1]; /* By drt_content. */
    const uint8_t *true_flips;
    const uint8_t *takes_doubt; /* A byte for each measurement. */
    /* Each array has an allocation of exactly its size. */
    drt_graph *graph;
    void *parts[MAX_EXPERIMENT_PARTS];
    uint32_t part_count;
} test_experiment;

test_experiment experiment_read(buffer file);
void experiment_free(test_experiment *test);

uint64_t experiment_bits(const test_experiment *test, uint32_t content);

/* In storage whose alignment and garbage depend on the seed. End it with fixture_end. */
fixture stream_engine(const test_experiment *test, uint32_t effort, uint32_t max_streams, uint64_t seed);

/* Opens one stream, and sends it the shots in turn, each as measurements and then as detectors. */
typedef struct {
    const test_experiment *test;
    uint64_t random, id, sequence;
    uint32_t turn;       /* Twice the shots done, and 1 more while it sends detectors. */
    bool sends_evidence; /* Random heralds and doubts, about results that may take them. */
    uint64_t sent[DRT_SWEEP_BITS + 1];
} stream_controller;

/* Writes the next request, taking it that the last was carried out. Returns its length. */
size_t stream_next_frame(stream_controller *controller, uint8_t frame[DRT_MAX_REQUEST_BYTES]);

#endif
