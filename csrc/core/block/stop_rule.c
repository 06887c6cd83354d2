#include "block/stop_rule.h"

#include "base/bits.h"
#include "base/image.h"

/* One fault sets one bit of the difference vector, or two neighbours. */
static uint32_t fewest_faults(uint64_t changes) {
    uint32_t faults = 0;
    for (; changes; faults++) {
        changes &= ~((changes & -changes) * 3);
    }
    return faults;
}

/* N_11 */
static uint32_t disjoint_pairs(uint64_t changes) {
    return fewest_faults(changes & changes >> 1);
}

/* alpha-tilde. The change that borders the run is left out, since a fault inside the run can cause it. */
uint32_t drt_stop_rule_faults_before(const drt_stop_rule *rule, drt_run run) {
    uint64_t changes = rule->changes & drt_low_ones(run.first) >> 1;
    return drt_max(fewest_faults(changes), rule->flagged_before[run.first]);
}

/* beta-tilde */
static uint32_t faults_after(const drt_stop_rule *rule, drt_run run) {
    uint32_t flagged = rule->flagged_before[rule->rounds] - rule->flagged_before[run.last + 1];
    return drt_max(fewest_faults(rule->changes >> run.last >> 1), flagged);
}

/* omega */
static uint32_t excess_faults_inside(const drt_stop_rule *rule, drt_run run) {
    return rule->excess_before[run.last + 1] - rule->excess_before[run.first];
}

static drt_run run_ending_at(const drt_stop_rule *rule, uint32_t last) {
    uint64_t earlier = rule->changes & drt_low_ones(last);
    return (drt_run){earlier ? (uint8_t)(64 - __builtin_clzll(earlier)) : 0, (uint8_t)last};
}

static bool holds_faultless_round(const drt_stop_rule *rule, drt_time time, drt_run run) {
    DRT_ASSERT(run.first <= run.last && run.last < rule->rounds);
    uint32_t repeats = run.last - run.first; /* gamma */
    if (repeats == 0 || time == DRT_TIME_SHOR) {
        return repeats >= rule->budget;
    }
    return drt_stop_rule_faults_before(rule, run) + repeats + excess_faults_inside(rule, run) +
               faults_after(rule, run) >=
           rule->budget;
}

uint32_t drt_stop_rule_max_rounds(drt_time time, uint32_t budget) {
    if (time == DRT_TIME_SHOR || budget == 0) {
        return (budget + 1) * (budget + 1);
    }
    return time == DRT_TIME_ONE_TAILED ? budget * (budget + 3) / 2 + 2 : (budget + 3) * (budget + 3) / 4 - 1;
}

void drt_stop_rule_start(drt_stop_rule *rule, uint32_t budget) {
    DRT_ASSERT(budget <= DRT_MAX_T);
    rule->changes = 0;
    rule->rounds = 0;
    rule->budget = (uint8_t)budget;
    rule->flagged_before[0] = rule->excess_before[0] = 0;
}

bool drt_stop_rule_add(drt_stop_rule *rule, drt_time time, bool changed, uint32_t flagged_faults,
                       drt_run *accepted) {
    DRT_ASSERT(rule->rounds < drt_stop_rule_max_rounds(time, rule->budget));
    uint32_t latest = rule->rounds++;
    flagged_faults = drt_min(flagged_faults, rule->budget + 1u);
    rule->changes |= (uint64_t)changed << latest >> 1;
    rule->flagged_before[latest + 1] = (uint16_t)(rule->flagged_before[latest] + flagged_faults);
    rule->excess_before[latest + 1] =
        (uint16_t)(rule->excess_before[latest] + drt_max(flagged_faults, 1) - 1);

    for (drt_run run = run_ending_at(rule, latest);; run = run_ending_at(rule, run.first - 1u)) {
        if (holds_faultless_round(rule, time, run)) {
            *accepted = run;
            return true;
        }
        if (time != DRT_TIME_TWO_TAILED || run.first == 0) {
            break;
        }
    }
    *accepted = (drt_run){(uint8_t)latest, (uint8_t)latest};
    return (time != DRT_TIME_SHOR && disjoint_pairs(rule->changes) >= rule->budget) ||
           rule->rounds >= drt_stop_rule_max_rounds(time, rule->budget);
}

bool drt_stop_rule_add_fixed(drt_stop_rule *rule, uint32_t rounds, drt_run *accepted) {
    DRT_ASSERT(rule->rounds < rounds && rounds <= DRT_MAX_FIXED_ROUNDS);
    *accepted = (drt_run){rule->rounds, rule->rounds};
    rule->rounds++;
    rule->flagged_before[rule->rounds] = rule->excess_before[rule->rounds] = 0;
    return rule->rounds == rounds;
}

uint32_t drt_stop_rule_budget_left(const drt_stop_rule *rule) {
    uint32_t spent = drt_max(fewest_faults(rule->changes), rule->flagged_before[rule->rounds]);
    return rule->budget - drt_min(spent, rule->budget);
}
