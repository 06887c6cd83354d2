/* A seeded controller that keeps a few blocks busy with rounds, gates, settles, preparations and readouts.
 * Its syndromes come from the image's own faults, so that the history has something to find, but it follows
 * no real state: it is for testing safety and agreement, not accuracy. */
#ifndef DRT_TRAFFIC_H
#define DRT_TRAFFIC_H

#include "base/image.h"

#define TRAFFIC_BLOCKS 3

/* Faults on each side in ten rounds, on average. The highest makes every bit a coin toss. */
enum { LIGHT_NOISE = 3, HEAVY_NOISE = 30, PURE_NOISE = 1000 };

typedef struct {
    uint64_t id;
    uint64_t sequence; /* The next. */
    bool open;
    bool between_cycles;
    uint8_t checks; /* 0 after a readout. */
    drt_bits syndrome;
} traffic_block;

typedef struct {
    const drt_image *image;
    uint64_t random;
    uint32_t noise;
    traffic_block blocks[TRAFFIC_BLOCKS];
    bool sends_evidence;   /* Now and then, until an engine says that it takes none. */
    drt_evidence evidence; /* That of the latest request, which points here. */
} traffic;

/* The image must have passed drt_image_check. Blocks are numbered 1, 2, ... times `id_step`. */
traffic traffic_start(const void *image, uint64_t seed, uint32_t noise, uint64_t id_step);

/* Most requests are in order; some are gates that the code lacks or that come at the wrong time.
 * Its evidence is valid, but has nothing to do with the faults. */
drt_request traffic_next(traffic *controller);

/* Takes note of any request that the engine has answered, whoever made it. */
void traffic_note(traffic *controller, const drt_request *request, const drt_reply *reply);

void traffic_run(traffic *controller, drt_engine *engine, uint32_t requests);

#endif
