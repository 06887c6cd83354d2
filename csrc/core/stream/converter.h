/* Turns raw measurements into detectors as they arrive, in memory that does not grow with the rounds.
 *
 * It runs a program that has what a circuit says about its results, and none of its gates:
 *
 *     M 0 1                              measure 2
 *     REPEAT 1000 {
 *         X 0                            measure 2
 *         M 0 1                          detector: the results 2 and 4 back, inverted
 *         DETECTOR rec[-2] rec[-4]       repeat the last two steps, for 1000 passes in all
 *     }
 *
 * A detector is inverted if its results have odd parity in a run without noise. A sweep bit that would flip
 * it is one more of its terms. The program is built in memory, and is no file format. */
#ifndef DRT_CONVERTER_H
#define DRT_CONVERTER_H

#include "base/bits.h"

/* cffi: begin */

#define DRT_MAX_LOOKBACK 65536
#define DRT_MAX_SWEEP_BITS 4096
#define DRT_MAX_REPEAT_LEVELS 8

typedef enum {
    DRT_DO_MEASURE = 0,
    DRT_DO_DETECTOR = 1,
    DRT_DO_OBSERVABLE = 2,
    DRT_DO_REPEAT = 3,
} drt_program_step_kind;

typedef struct {
    uint32_t kind;  /* A drt_program_step_kind. */
    uint64_t count; /* Measure: the results. Repeat: the passes. At least 1. */
    /* A detector, or a part of an observable. Its terms are the lookbacks, and then the sweep bits. */
    uint32_t first_term, lookbacks, sweep_bits;
    uint32_t observable;
    bool inverted;
    /* A repeat. Its body is the steps before it, and measures at least once. */
    uint32_t body_steps;
    uint32_t level; /* Above that of every repeat in its body. */
    uint64_t pass_measurements, pass_detectors;
} drt_program_step;

/* All zeros for an experiment that cannot take measurements. */
typedef struct {
    const drt_program_step *steps;
    const uint32_t *terms;
    uint32_t step_count;
    uint32_t lookback; /* The furthest that the circuit looks back. 1 is the latest result. */
    uint32_t sweep_bits;
    uint64_t measurements;
} drt_measurement_program;

/* Bit i is bytes[i / 8] >> i % 8 & 1. Those from `next` up to `end` are still to be read. */
typedef struct {
    const uint8_t *bytes;
    uint32_t next, end;
} drt_bit_reader;

typedef struct drt_converter drt_converter;

size_t drt_converter_bytes(const drt_measurement_program *program);
void drt_converter_start(const drt_measurement_program *program, drt_converter *converter);

/* All of them must come before the first measurement. */
void drt_converter_add_sweep_bits(const drt_measurement_program *program, drt_converter *converter,
                                  drt_bit_reader bits);

/* Writes each detector whose measurements have come, packed as they are, and returns how many. If that is
 * `capacity`, a multiple of 8, there may be more: call it again. */
uint32_t drt_convert(const drt_measurement_program *program, drt_converter *converter,
                     drt_bit_reader *measurements, uint8_t *detectors, uint32_t capacity);

/* cffi: end */

/* It holds no pointer. */
struct drt_converter {
    uint64_t measured;
    uint32_t sweep_bits_taken;
    drt_bits parities; /* Of each observable's results so far. */
    drt_bits expected; /* What those would be without noise. The program's last steps fill it in. */
    /* The place in the program, which follows from `measured`. */
    uint32_t step;
    uint64_t measured_in_step;
    uint64_t passes_done[DRT_MAX_REPEAT_LEVELS];
    uint8_t bits[]; /* The sweep bits, and from the next byte on a ring of the latest results. */
};

static inline bool drt_bit_at(const uint8_t *bytes, uint64_t index) {
    return bytes[index / 8] >> index % 8 & 1;
}

static inline void drt_put_bit(uint8_t *bytes, uint64_t index, bool value) {
    uint32_t other_bits = bytes[index / 8] & ~(1u << index % 8);
    bytes[index / 8] = (uint8_t)(other_bits | (uint32_t)value << index % 8);
}

/* The result that came `lookback` ago. */
bool drt_converter_result(const drt_measurement_program *program, const drt_converter *converter,
                          uint32_t lookback);

/* Moves past the next detector or part of an observable, and returns it. It takes measurements without their
 * results, so `bits` is never touched. Returns NULL at the program's end, or once `end` are measured. */
const drt_program_step *drt_converter_look_ahead(const drt_measurement_program *program,
                                                 drt_converter *converter, uint64_t end);

/* Takes a converter that has no results yet to where it would be after `measured` of them, of which `latest`
 * are the last. It skips through loops, and leaves the observables alone. Returns the detectors so far. */
uint64_t drt_converter_skip_to(const drt_measurement_program *program, drt_converter *converter,
                               uint64_t measured, drt_bit_reader latest);

#endif
