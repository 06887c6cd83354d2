#include "search/odds.h"

/* Twice DRT_COST_OF_A_BIT * log2(value), rounded down. Each squaring gives one more binary digit. */
static int32_t fine_log2(uint64_t value) {
    uint32_t log = 63 - (uint32_t)__builtin_clzll(value);
    uint64_t mantissa = value << (63 - log) >> 33; /* From 1 to 2, in units of 2^-30. */
    for (uint32_t unit = 1; unit <= DRT_COST_OF_A_BIT; unit *= 2) {
        mantissa = mantissa * mantissa >> 30;
        uint32_t digit = (uint32_t)(mantissa >> 31);
        log = 2 * log + digit;
        mantissa >>= digit;
    }
    return (int32_t)log;
}

int32_t drt_cost_of_odds(uint64_t in_favour, uint64_t against) {
    if (!in_favour || !against) {
        return in_favour ? DRT_LEAST_FAULT_COST : DRT_MOST_FAULT_COST;
    }
    int32_t cost = (fine_log2(against) - fine_log2(in_favour) + 1) / 2;
    return drt_least(drt_most(cost, DRT_LEAST_FAULT_COST), DRT_MOST_FAULT_COST);
}

uint32_t drt_chance_ppb(int32_t cost) {
    /* Entry i is 2^(15 - i / 16), rounded. */
    static const uint16_t fractions[DRT_COST_OF_A_BIT] = {32768, 31379, 30048, 28774, 27554, 26386,
                                                          25268, 24196, 23170, 22188, 21247, 20347,
                                                          19484, 18658, 17867, 17109};
    uint32_t halvings = (uint32_t)drt_most(cost, 0) / DRT_COST_OF_A_BIT;
    if (halvings >= 32) {
        return 0;
    }
    uint64_t odds =
        (uint64_t)fractions[drt_most(cost, 0) % DRT_COST_OF_A_BIT] << 17 >> halvings; /* In 2^-32. */
    return (uint32_t)(odds * DRT_BILLION / ((UINT64_C(1) << 32) + odds));
}
