#include "search/soft_results.h"

static bool has_a_part(const drt_soft_result *result) {
    return result->parts[0].position >= 0 || result->parts[1].position >= 0;
}

void drt_soft_results_add(drt_soft_results *soft, drt_soft_result result) {
    DRT_ASSERT(soft->capacity >= 1 && soft->count <= soft->capacity);
    if (!has_a_part(&result)) {
        return;
    }
    if (soft->count == soft->capacity) {
        uint32_t surest = 0;
        for (uint32_t i = 1; i < soft->count; i++) {
            surest = soft->results[i].sureness >= soft->results[surest].sureness ? i : surest;
        }
        if (result.sureness >= soft->results[surest].sureness) {
            return;
        }
        soft->count--;
        for (uint32_t i = surest; i < soft->count; i++) {
            soft->results[i] = soft->results[i + 1];
        }
    }
    soft->results[soft->count++] = result;
}

void drt_soft_results_move_on(drt_soft_results *soft, uint32_t stride) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < soft->count; i++) {
        drt_soft_result result = soft->results[i];
        for (uint32_t side = 0; side < DRT_SIDES; side++) {
            result.parts[side].position = drt_most(result.parts[side].position - (int32_t)stride, -1);
        }
        soft->results[kept] = result;
        kept += has_a_part(&result);
    }
    soft->count = kept;
}

uint32_t drt_soft_results_as_clues(const drt_soft_results *soft, int32_t size, drt_clue *clues) {
    uint32_t count = 0;
    for (const drt_soft_result *result = soft->results; result < soft->results + soft->count; result++) {
        for (const drt_placed *part = result->parts; part < result->parts + DRT_SIDES; part++) {
            if (part->position >= 0 && part->position < size) {
                clues[count++] = (drt_clue){*part, drt_cost_of_sureness(result->sureness)};
            }
        }
    }
    return count;
}
