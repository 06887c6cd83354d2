#include "stream/doubts.h"

#define NOT_DOUBTED UINT8_MAX

_Static_assert(DRT_MOST_TRACED < NOT_DOUBTED && DRT_MOST_TRACED <= DRT_MAX_BITS, "Sets of doubts are bits.");

bool drt_list_doubts(drt_trace *trace, const drt_evidence *evidence, uint32_t count) {
    DRT_ASSERT(drt_evidence_is_within_limits(evidence));
    const uint16_t *herald = evidence->heralds, *heralds_end = herald + evidence->herald_count;
    const drt_doubt *doubt = evidence->doubts, *doubts_end = doubt + evidence->doubt_count;
    trace->count = 0;
    uint32_t lowest_allowed = 0;
    while (herald < heralds_end || doubt < doubts_end) {
        bool is_herald = herald < heralds_end && (doubt == doubts_end || *herald <= doubt->bit);
        drt_doubt next = is_herald ? (drt_doubt){*herald, 0} : *doubt;
        if (next.bit < lowest_allowed || next.bit >= count) {
            return false;
        }
        if (is_herald) {
            herald++;
        }
        if (doubt < doubts_end && doubt->bit == next.bit) {
            doubt++; /* It is either taken, or overruled by the herald. */
        }
        trace->doubts[trace->count++].doubt = next;
        lowest_allowed = next.bit + 1u;
    }
    return true;
}

/* A sum of these stands for a set of offsets. The constants are from SplitMix64. */
static uint64_t hash_of(uint64_t offset) {
    uint64_t value = (offset + 1) * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    return value ^ value >> 31;
}

static void add_detector(drt_traced_part *part, uint64_t detector, const drt_row *row) {
    if (part->size == 0) {
        part->first = detector;
        part->first_row = row;
    }
    part->size++;
    part->offsets_hash += hash_of(detector - part->first);
}

/* Whether a slot of the part's first row has a fault with just the part's detectors. */
static bool has_its_detectors(const drt_graph *graph, const drt_traced_part *part, uint32_t slot) {
    drt_slot_fault listed = part->first_row->faults[slot];
    const drt_fault *fault = &graph->faults[listed.fault];
    if (listed.offset != 0 || fault->size != part->size) {
        return false;
    }
    uint64_t hash = 0;
    for (uint32_t i = 0; i < fault->size; i++) {
        hash += hash_of(fault->members[i].offset);
    }
    return hash == part->offsets_hash;
}

/* Finds a fault for each part from `side` on, so that together they flip these observables. */
static bool find_faults(const drt_graph *graph, drt_traced_doubt *traced, uint32_t side, drt_bits flips) {
    if (side == DRT_SIDES) {
        return !bits_any(flips);
    }
    drt_traced_part *part = &traced->parts[side];
    if (!part->size) {
        return find_faults(graph, traced, side + 1, flips);
    }
    for (uint32_t slot = 0; slot < part->first_row->fault_count; slot++) {
        part->fault = part->first_row->faults[slot].fault;
        if (has_its_detectors(graph, part, slot) &&
            find_faults(graph, traced, side + 1, bits_xor(flips, *graph->faults[part->fault].observables))) {
            return true;
        }
    }
    return false;
}

/* Whether a wrong result lights a detector of either side. */
static bool is_seen(const drt_traced_doubt *traced) {
    return traced->parts[0].size || traced->parts[1].size;
}

/* Which doubts a step's parity has an odd number of times. `measured` counts from the trace's first. */
static drt_bits doubts_in(const drt_measurement_program *program, const drt_program_step *step,
                          uint64_t measured, const uint8_t *index_of_bit, uint32_t bits) {
    drt_bits found = {{0}};
    for (uint32_t i = 0; i < step->lookbacks; i++) {
        uint32_t lookback = program->terms[step->first_term + i];
        if (lookback <= measured && measured - lookback < bits &&
            index_of_bit[measured - lookback] != NOT_DOUBTED) {
            bits_flip(&found, index_of_bit[measured - lookback]);
        }
    }
    return found;
}

bool drt_trace_doubts(drt_trace *trace, const drt_measurement_program *program,
                      const drt_converter *converter, const drt_graph *graph, uint64_t detectors,
                      drt_row_cursor cursor) {
    DRT_ASSERT(trace->count >= 1 && trace->doubts[trace->count - 1].doubt.bit < DRT_MAX_PIECE_BITS);
    uint32_t bits = trace->doubts[trace->count - 1].doubt.bit + 1u;
    uint8_t index_of_bit[DRT_MAX_PIECE_BITS];
    drt_fill(index_of_bit, NOT_DOUBTED, bits);
    for (uint32_t index = 0; index < trace->count; index++) {
        trace->doubts[index] = (drt_traced_doubt){.doubt = trace->doubts[index].doubt};
        index_of_bit[trace->doubts[index].doubt.bit] = (uint8_t)index;
    }
    trace->first_measurement = converter->measured;

    drt_converter ahead = *converter;
    uint64_t out_of_reach = converter->measured + bits + program->lookback;
    for (;;) {
        const drt_program_step *step = drt_converter_look_ahead(program, &ahead, out_of_reach);
        if (!step) {
            break;
        }
        drt_bits found = doubts_in(program, step, ahead.measured - converter->measured, index_of_bit, bits);
        if (step->kind == DRT_DO_DETECTOR) {
            const drt_row *row = drt_next_row(graph, &cursor);
            FOR_EACH_ONE (index, found.word, DRT_WORDS) {
                add_detector(&trace->doubts[index].parts[row->side], detectors, row);
            }
            detectors++;
        } else {
            FOR_EACH_ONE (index, found.word, DRT_WORDS) {
                bits_flip(&trace->doubts[index].observables, step->observable);
            }
        }
    }
    for (drt_traced_doubt *traced = trace->doubts; traced < trace->doubts + trace->count; traced++) {
        if (traced->parts[DRT_HERALDS].size ||
            (is_seen(traced) && !find_faults(graph, traced, 0, traced->observables))) {
            return false;
        }
    }
    return true;
}

void drt_keep_doubt(const drt_trace *trace, uint32_t index, const drt_shot *shot, drt_soft_results *soft) {
    const drt_traced_doubt *traced = &trace->doubts[index];
    drt_soft_result result = {.measurement = (uint32_t)(trace->first_measurement + traced->doubt.bit),
                              .sureness = traced->doubt.sureness,
                              .parts = {DRT_NO_PART, DRT_NO_PART}};
    uint64_t window_start = shot->received - shot->filled;
    for (uint32_t side = 0; side < DRT_SIDES; side++) {
        const drt_traced_part *part = &traced->parts[side];
        if (part->size && part->first >= window_start && part->first - window_start <= INT32_MAX) {
            result.parts[side] = (drt_placed){part->fault, (int32_t)(part->first - window_start)};
        }
    }
    drt_soft_results_add(soft, result);
}

uint32_t drt_unseen_doubt_ppb(const drt_traced_doubt *traced) {
    bool is_unseen_flip = !is_seen(traced) && bits_any(traced->observables);
    return is_unseen_flip ? drt_chance_ppb(drt_cost_of_sureness(traced->doubt.sureness)) : 0;
}
