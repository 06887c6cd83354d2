#include "stream/converter.h"

/* The lookback, rounded up to a byte and to a power of two, so that a mask finds a result's place. */
static uint32_t ring_bits(const drt_measurement_program *program) {
    return program->lookback <= 8 ? 8 : UINT32_C(1) << (32 - __builtin_clz(program->lookback - 1));
}

/* The first whole byte after the sweep bits, in bits. */
static uint32_t ring_start(const drt_measurement_program *program) {
    return (program->sweep_bits + 7) / 8 * 8;
}

/* Where in `bits` a result lies, by its number in the shot. */
static uint32_t place_of(const drt_measurement_program *program, uint64_t result) {
    return ring_start(program) + (uint32_t)(result & (ring_bits(program) - 1));
}

size_t drt_converter_bytes(const drt_measurement_program *program) {
    return sizeof(drt_converter) + (ring_start(program) + ring_bits(program)) / 8;
}

void drt_converter_start(const drt_measurement_program *program, drt_converter *converter) {
    drt_fill(converter, 0, drt_converter_bytes(program));
}

void drt_converter_add_sweep_bits(const drt_measurement_program *program, drt_converter *converter,
                                  drt_bit_reader bits) {
    DRT_ASSERT(bits.end - bits.next <= program->sweep_bits - converter->sweep_bits_taken);
    while (bits.next < bits.end) {
        drt_put_bit(converter->bits, converter->sweep_bits_taken++, drt_bit_at(bits.bytes, bits.next++));
    }
}

bool drt_converter_result(const drt_measurement_program *program, const drt_converter *converter,
                          uint32_t lookback) {
    DRT_ASSERT(lookback >= 1 && lookback <= program->lookback && lookback <= converter->measured);
    return drt_bit_at(converter->bits, place_of(program, converter->measured - lookback));
}

static bool measured_parity(const drt_measurement_program *program, const drt_converter *converter,
                            const drt_program_step *step) {
    bool parity = false;
    for (uint32_t i = 0; i < step->lookbacks; i++) {
        parity ^= drt_converter_result(program, converter, program->terms[step->first_term + i]);
    }
    return parity;
}

static bool expected_parity(const drt_measurement_program *program, const drt_converter *converter,
                            const drt_program_step *step) {
    bool parity = step->inverted;
    for (uint32_t i = 0; i < step->sweep_bits; i++) {
        parity ^= drt_bit_at(converter->bits, program->terms[step->first_term + step->lookbacks + i]);
    }
    return parity;
}

/* How many of the results at hand a measure step takes. */
static uint64_t results_taken(const drt_converter *converter, const drt_program_step *step,
                              uint64_t at_hand) {
    uint64_t wanted = step->count - converter->measured_in_step;
    return wanted < at_hand ? wanted : at_hand;
}

static void count_results(drt_converter *converter, const drt_program_step *step, uint64_t count) {
    converter->measured += count;
    converter->measured_in_step += count;
    if (converter->measured_in_step == step->count) {
        converter->measured_in_step = 0;
        converter->step++;
    }
}

static void keep_results(const drt_measurement_program *program, drt_converter *converter, uint64_t first,
                         drt_bit_reader *results, uint64_t count) {
    for (uint64_t result = first; result < first + count; result++) {
        drt_put_bit(converter->bits, place_of(program, result), drt_bit_at(results->bytes, results->next++));
    }
}

static void end_pass(drt_converter *converter, const drt_program_step *step) {
    DRT_ASSERT(step->level < DRT_MAX_REPEAT_LEVELS && step->body_steps <= converter->step);
    converter->passes_done[step->level]++;
    if (converter->passes_done[step->level] < step->count) {
        converter->step -= step->body_steps;
    } else {
        converter->passes_done[step->level] = 0;
        converter->step++;
    }
}

uint32_t drt_convert(const drt_measurement_program *program, drt_converter *converter,
                     drt_bit_reader *measurements, uint8_t *detectors, uint32_t capacity) {
    DRT_ASSERT(converter->sweep_bits_taken == program->sweep_bits && capacity % 8 == 0);
    DRT_ASSERT(measurements->end - measurements->next <= program->measurements - converter->measured);
    uint32_t written = 0;
    drt_fill(detectors, 0, capacity / 8);
    while (converter->step < program->step_count && written < capacity) {
        const drt_program_step *step = &program->steps[converter->step];
        if (step->kind == DRT_DO_MEASURE) {
            uint64_t count = results_taken(converter, step, measurements->end - measurements->next);
            if (!count) {
                break;
            }
            keep_results(program, converter, converter->measured, measurements, count);
            count_results(converter, step, count);
        } else if (step->kind == DRT_DO_DETECTOR) {
            bool lit = measured_parity(program, converter, step) != expected_parity(program, converter, step);
            drt_put_bit(detectors, written++, lit);
            converter->step++;
        } else if (step->kind == DRT_DO_OBSERVABLE) {
            if (measured_parity(program, converter, step)) {
                bits_flip(&converter->parities, step->observable);
            }
            if (expected_parity(program, converter, step)) {
                bits_flip(&converter->expected, step->observable);
            }
            converter->step++;
        } else {
            end_pass(converter, step);
        }
    }
    return written;
}

const drt_program_step *drt_converter_look_ahead(const drt_measurement_program *program,
                                                 drt_converter *converter, uint64_t end) {
    while (converter->step < program->step_count && converter->measured < end) {
        const drt_program_step *step = &program->steps[converter->step];
        if (step->kind == DRT_DO_MEASURE) {
            count_results(converter, step, results_taken(converter, step, end - converter->measured));
        } else if (step->kind == DRT_DO_REPEAT) {
            end_pass(converter, step);
        } else {
            converter->step++;
            return step;
        }
    }
    return NULL;
}

uint64_t drt_converter_skip_to(const drt_measurement_program *program, drt_converter *converter,
                               uint64_t measured, drt_bit_reader latest) {
    uint32_t known = latest.end - latest.next;
    DRT_ASSERT(!converter->measured && known <= measured && measured <= program->measurements);
    keep_results(program, converter, measured - known, &latest, known);
    uint64_t detectors = 0;
    while (converter->step < program->step_count) {
        const drt_program_step *step = &program->steps[converter->step];
        uint64_t left = measured - converter->measured;
        if (step->kind == DRT_DO_MEASURE) {
            if (!left) {
                break;
            }
            count_results(converter, step, results_taken(converter, step, left));
        } else if (step->kind == DRT_DO_REPEAT) {
            uint64_t passes_left = step->count - converter->passes_done[step->level] - 1;
            uint64_t whole_passes = left / step->pass_measurements;
            uint64_t skipped = whole_passes < passes_left ? whole_passes : passes_left;
            converter->passes_done[step->level] += skipped;
            converter->measured += skipped * step->pass_measurements;
            detectors += skipped * step->pass_detectors;
            end_pass(converter, step);
        } else {
            if (step->kind == DRT_DO_DETECTOR) {
                detectors++;
            }
            converter->step++;
        }
    }
    return detectors;
}
