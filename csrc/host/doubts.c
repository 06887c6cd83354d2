#include "doubts.h"

#include <math.h>
#include <string.h>

#include "base/assert.h"

/* A bit that is this sure is no likelier to be wrong than the gates around it make it anyway. */
#define SLIGHTEST_DOUBT 1e-4

_Static_assert(DRT_SURENESS_OF_A_BIT == 8, "sureness_of counts on that.");

/* The binary exponent of the odds' 16th power counts half steps of sureness, so half of it is the nearest
 * step. Unlike a library's logarithm, that comes out the same on every machine. */
static uint8_t sureness_of(double probability) {
    double power = (1 - probability) / probability;
    for (int squarings = 0; squarings < 4; squarings++) {
        power *= power;
    }
    int half_steps;
    frexp(power, &half_steps);
    return (uint8_t)(half_steps / 2);
}

/* The last of them, if several are equally sure. */
static uint32_t surest_of(const drt_doubt *doubts, uint32_t count) {
    uint32_t surest = 0;
    for (uint32_t i = 1; i < count; i++) {
        surest = doubts[i].sureness >= doubts[surest].sureness ? i : surest;
    }
    return surest;
}

void drt_add_doubts(drt_evidence *evidence, const double *probabilities, uint32_t bits, uint32_t room) {
    DRT_ASSERT(room <= DRT_MAX_DOUBTS);
    drt_doubt *doubts = evidence->doubts;
    uint32_t count = 0;
    for (uint32_t bit = 0; bit < bits && room; bit++) {
        if (probabilities[bit] < SLIGHTEST_DOUBT) {
            continue;
        }
        drt_doubt doubt = {(uint16_t)bit, sureness_of(probabilities[bit])};
        if (count == room) {
            uint32_t surest = surest_of(doubts, count);
            if (doubt.sureness >= doubts[surest].sureness) {
                continue;
            }
            count--;
            memmove(doubts + surest, doubts + surest + 1, (count - surest) * sizeof *doubts);
        }
        doubts[count++] = doubt;
    }
    evidence->doubt_count = count;
}
