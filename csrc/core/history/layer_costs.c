#include "history/layer_costs.h"

#include "search/odds.h"

#define DEFAULT_RATE_PPB 1000000

/* A part that never happens alone can still be made of other faults. One in so many stands for that. */
#define LEAST_BARE_SHARE 100

uint64_t drt_probability_of(const uint32_t exposure[DRT_NOISE_SOURCES], const drt_settings *settings) {
    uint32_t rates[DRT_NOISE_SOURCES] = {settings->gate_noise_ppb, settings->prepare_noise_ppb,
                                         settings->measure_noise_ppb, settings->idle_noise_ppb,
                                         DRT_EXPOSURE_UNIT};
    if (!(rates[0] | rates[1] | rates[2] | rates[3])) {
        rates[0] = rates[1] = rates[2] = DEFAULT_RATE_PPB;
    }
    uint64_t sum = 0;
    for (int source = 0; source < DRT_NOISE_SOURCES; source++) {
        sum += (uint64_t)exposure[source] * rates[source];
    }
    return sum < DRT_CERTAIN ? sum : DRT_CERTAIN;
}

int32_t drt_cost_of_probability(uint64_t probability) {
    /* Exposures add up without regard to cancelling, so a higher one only says "likely". */
    probability = probability < DRT_CERTAIN / 4 ? probability : DRT_CERTAIN / 4;
    return drt_cost_of_odds(probability, DRT_CERTAIN - probability);
}

int32_t drt_cost_in_layer(const drt_image_fault *fault, uint32_t kind, drt_paired_share paired,
                          const drt_settings *settings, uint32_t t) {
    bool is_readout = kind >= DRT_KIND_READOUT;
    if (is_readout && bits_any(fault->next)) {
        return DRT_MOST_FAULT_COST;
    }
    uint32_t halves = kind % DRT_KIND_READOUT;
    if (halves == DRT_MANY_FLAG_HALVES) {
        halves = drt_max(halves, settings->rounds ? settings->rounds : t + 1);
    }
    uint64_t all = drt_probability_of(is_readout ? fault->in_readout : fault->in_check_half, settings) +
                   halves * drt_probability_of(fault->in_flag_half, settings);
    uint64_t shared = paired.in_check_half + halves * paired.in_flag_half, least = all / LEAST_BARE_SHARE;
    return drt_cost_of_probability(shared + least < all ? all - shared : least);
}
