/* The paper's time decoders. After each round a rule decides whether, given at most `budget` faults, some run
 * of rounds with equal syndromes must hold a round without any fault.
 *
 * A fault can change the syndrome only in its own round and the next, and raises flags only in its own. So
 * the changes and flags before a run, and those after it, give lower bounds on the faults there. The test is
 * that the total would exceed the budget if every round of the run had a fault too. Of several runs that
 * pass, the latest is accepted. With a budget of 2, the syndromes a a b b do not stop, since both rounds
 * of either run may have had a fault. A third b does.
 *
 * The one-tailed and two-tailed rules also stop, on the last round, after `budget` disjoint pairs of
 * changes. Those need all the faults before that round, which is then faultless. Within the budget, the
 * bound on the rounds never ends a cycle sooner than these tests.
 *
 * Where one fault can raise m > 1 flags, a round counts for ceil(flags / m) faults. A round that flags a
 * measured side then also breaks runs, as a wrong syndrome would, so that all rounds of a run have the same
 * cumulative flags. */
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
