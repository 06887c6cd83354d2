#include "history/sureness.h"

#define DEFAULT_RATE_PPB 1000000

/* Each fault of the gap multiplies a rival's odds by this many times the gate noise, since a column has many
 * causes over a cycle, and a rival many shapes. It is an estimate, and is not calibrated. */
#define CAUSES_OF_A_COLUMN 30

uint32_t drt_space_error_ppb(const drt_space_decoder *space, drt_answer answer) {
    uint32_t rate = space->settings->gate_noise_ppb ? space->settings->gate_noise_ppb : DEFAULT_RATE_PPB;
    int32_t cost_of_a_fault = drt_cost_of_odds((uint64_t)CAUSES_OF_A_COLUMN * rate, DRT_BILLION);
    return drt_chance_ppb(answer.guess ? 0 : answer.gap * cost_of_a_fault);
}
