#include "guard/guard.h"

#include "guard/pairing.h"
#include "guard/side_count.h"

/* The faults without a herald that the guarantee still covers on a side. Negative if it covers none. */
static int32_t budget_of(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    return (int32_t)guard->t - (episode->erasures + 1) / 2 - episode->sides[side].spent;
}

/* Tries ever more faults, up to the budget. Returns how many it needed, or one more than the budget. */
static int32_t count_upwards(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                             bool more_to_come, drt_side_count *count) {
    int32_t faults = 0;
    *count = (drt_side_count){0};
    for (; faults <= budget_of(guard, episode, side); faults++) {
        *count = drt_count_side(guard, episode, side, (uint32_t)faults, more_to_come);
        if (count->found) {
            break;
        }
    }
    return faults;
}

static drt_side_count count_within_budget(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                                          bool more_to_come) {
    int32_t budget = budget_of(guard, episode, side);
    drt_side_count count = {0};
    if (episode->joined && episode->erasures) {
        /* Gates can leave `erasures` too low, and so the budget too high. The fewest faults are still right.
         */
        count_upwards(guard, episode, side, more_to_come, &count);
    } else if (budget >= 0) {
        count = drt_count_side(guard, episode, side, (uint32_t)budget, more_to_come);
    }
    return count;
}

/* A lower bound on the faults without a herald so far, or t + 1. */
static uint32_t fewest_faults(const drt_guard *guard, const drt_episode *episode) {
    uint32_t fewest = episode->exceeds_t ? guard->t + 1 : 0;
    for (uint32_t side = 0; episode->under_way && side < 2 && fewest <= guard->t; side++) {
        if (drt_guards_side(guard, episode, side)) {
            drt_side_count count;
            uint32_t faults = (uint32_t)count_upwards(guard, episode, side, true, &count);
            fewest = drt_max(fewest, count.found ? faults + episode->sides[side].spent : guard->t + 1);
        }
    }
    return fewest;
}

drt_verdict drt_guard_judge(const drt_guard *guard, const drt_episode *episode, const drt_claim claims[2],
                            bool is_thorough) {
    static const drt_verdict exceeded = {.exceeds_t = true};
    if (episode->exceeds_t) {
        return exceeded;
    }
    drt_verdict verdict = {0};
    /* After a gate or a reference, the search's faults are not those of the layers that the guard has seen.
     */
    bool can_trust_counts = !episode->joined && !episode->mixed;
    for (uint32_t side = 0; side < 2; side++) {
        if (claims[side].is_final && drt_guards_side(guard, episode, side) &&
            !(can_trust_counts && (int32_t)claims[side].faults <= budget_of(guard, episode, side))) {
            drt_side_count count = count_within_budget(guard, episode, side, false);
            if (!count.found) {
                return exceeded;
            }
            verdict.fell_back |= count.fell_back;
            verdict.corrections[side] = count.logical_class ^ claims[side].logical_class;
        }
    }
    if (!is_thorough && !verdict.corrections[0] && !verdict.corrections[1]) {
        return verdict;
    }
    bool is_open[2] = {!claims[0].is_final, !claims[1].is_final};
    for (uint32_t side = 0; side < 2; side++) {
        if (is_open[side] && drt_guards_side(guard, episode, side) &&
            !count_within_budget(guard, episode, side, true).found) {
            return exceeded;
        }
    }
    return drt_sides_may_fit_together(guard, episode, is_open) ? verdict : exceeded;
}

/* The accepted run has a faultless round, so the key up to it is that of at most t columns, as without
 * history. That argument counts a heralded fault as a whole one. */
drt_verdict drt_guard_judge_now(const drt_guard *guard, const drt_episode *episode, const drt_claim claims[2],
                                const drt_bits since_accepted[2]) {
    drt_verdict verdict = {.exceeds_t = fewest_faults(guard, episode) + episode->erasures > guard->t};
    for (uint32_t side = 0; side < 2 && episode->under_way && !verdict.exceeds_t; side++) {
        if (drt_guards_side(guard, episode, side)) {
            drt_bits key = bits_xor(drt_episode_key(guard, episode, side), since_accepted[side]);
            drt_answer answer = drt_space_decode(guard->sides[side].space, key);
            if (answer.guess || answer.weight > guard->t) {
                return (drt_verdict){.exceeds_t = true};
            }
            verdict.corrections[side] = answer.logical_class ^ claims[side].logical_class;
        }
    }
    return verdict;
}

/* Counts of two episodes add up only if no fault can be in both. */
static uint32_t count_of_both(uint32_t a, uint32_t b, bool are_independent) {
    return are_independent ? a + b : drt_max(a, b);
}

static void add_side(const drt_guard *guard, drt_episode *to, uint32_t to_side, const drt_episode *from,
                     uint32_t from_side, bool are_independent) {
    uint32_t spent = count_of_both(to->sides[to_side].spent, from->sides[from_side].spent, are_independent);
    to->sides[to_side].spent = (uint8_t)drt_min(spent, guard->t);
    /* A fault that is in both can lie in two different layers. As two columns, it cancels or becomes one. */
    drt_episode_add_side(guard, to, to_side, from, from_side, are_independent || guard->is_timed);
    drt_episode_stir(guard, to, to_side);
}

void drt_guard_cnot(const drt_guard *guard, drt_episode *control, drt_episode *target) {
    bool are_independent = !control->joined || !target->joined;
    uint32_t faults =
        count_of_both(fewest_faults(guard, control), fewest_faults(guard, target), are_independent);
    uint32_t erasures = count_of_both(control->erasures, target->erasures, are_independent);
    control->exceeds_t = target->exceeds_t = erasures + 2 * faults > 2 * guard->t;
    control->erasures = target->erasures = (uint8_t)drt_min(erasures, 2 * guard->t + 1);
    control->mixed = target->mixed = control->mixed || target->mixed;
    control->joined = target->joined = true;
    add_side(guard, target, 0, control, 0, are_independent);
    add_side(guard, control, 1, target, 1, are_independent);
}

/* The X and Z parts of one fault meet on one side. Their sum is one column, but not one fault of a layer. */
void drt_guard_s(const drt_guard *guard, drt_episode *episode) {
    static const bool both_open[2] = {true, true};
    episode->exceeds_t = fewest_faults(guard, episode) > guard->t ||
                         (episode->under_way && !drt_sides_may_fit_together(guard, episode, both_open));
    episode->joined = episode->mixed = true;
    add_side(guard, episode, 1, episode, 0, false);
}
