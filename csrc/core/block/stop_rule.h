/* The paper's time decoders. After each round a rule decides whether, given at most `budget` faults, some run
 * of rounds with equal syndromes must hold a round without any fault. */
#ifndef DRT_STOP_RULE_H
#define DRT_STOP_RULE_H

#include "decoder_rt.h"

/* cffi: begin */

typedef struct {
    uint64_t changes; /* The difference vector delta: bit i is set if rounds i and i + 1 differ. */
    uint8_t rounds;
    uint8_t budget;
    /* Sums over the rounds before each index, of the faults that their flags prove, and of those beyond the
     * first in each round. A round counts for at most the budget and one, which changes no decision. */
    uint16_t flagged_before[65];
    uint16_t excess_before[65];
} drt_stop_rule;

/* Rounds counted from 0. The last is the accepted round. */
typedef struct {
    uint8_t first;
    uint8_t last;
} drt_run;

/* The most rounds that a rule takes, whatever the faults. */
uint32_t drt_stop_rule_max_rounds(drt_time time, uint32_t budget);

void drt_stop_rule_start(drt_stop_rule *rule, uint32_t budget);

/* Adds a round. `changed` is ignored in the first. Returns whether to stop, and then sets `accepted`. */
bool drt_stop_rule_add(drt_stop_rule *rule, drt_time time, bool changed, uint32_t flagged_faults,
                       drt_run *accepted);

/* The same for DRT_TIME_FIXED, which accepts the last of so many rounds whatever they show. */
bool drt_stop_rule_add_fixed(drt_stop_rule *rule, uint32_t rounds, drt_run *accepted);

/* A lower bound on the faults in the rounds before a run. */
uint32_t drt_stop_rule_faults_before(const drt_stop_rule *rule, drt_run run);

/* What the rounds so far leave of the budget, for the other half of separated counting. */
uint32_t drt_stop_rule_budget_left(const drt_stop_rule *rule);

/* cffi: end */

#endif
