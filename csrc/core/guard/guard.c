#include "guard/guard.h"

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

static bool can_judge(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    return drt_guards_side(guard, episode, side) && !episode->sides[side].exceeds_t &&
           budget_of(guard, episode, side) >= 0;
}

drt_verdict drt_guard_judge(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                            drt_claim claim) {
    if (!can_judge(guard, episode, side)) {
        return (drt_verdict){.exceeds_t = true};
    }
    const drt_side_episode *own = &episode->sides[side];
    uint32_t budget = (uint32_t)budget_of(guard, episode, side);
    /* The search's faults include sums of layers, which the timed guard's argument does not allow. */
    if (!guard->is_timed && !own->differs_from_search && claim.faults <= budget) {
        return (drt_verdict){0};
    }
    drt_side_count count;
    if (episode->erasures && (episode->sides[0].joined || episode->sides[1].joined)) {
        /* Gates can leave `erasures` too low, and so the budget too high. The fewest faults are still right.
         */
        count_upwards(guard, episode, side, false, &count);
    } else {
        count = drt_count_side(guard, episode, side, budget, false);
    }
    return (drt_verdict){!count.found, count.fell_back,
                         count.found ? count.logical_class ^ claim.logical_class : 0};
}

/* A lower bound on a side's faults without a herald so far, or t + 1. */
static uint32_t fewest_faults(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    if (!episode->under_way || !drt_guards_side(guard, episode, side)) {
        return 0;
    }
    drt_side_count count = {0};
    int32_t faults = can_judge(guard, episode, side) ? count_upwards(guard, episode, side, true, &count) : 0;
    return count.found ? (uint32_t)faults + episode->sides[side].spent : guard->t + 1;
}

/* The accepted run has a faultless round, so the key up to it is that of at most t columns, as without
 * history. That argument counts a heralded fault as a whole one. */
drt_verdict drt_guard_judge_now(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                                uint32_t claimed_class, drt_bits since_accepted) {
    if (!can_judge(guard, episode, side) ||
        fewest_faults(guard, episode, side) + episode->erasures > guard->t) {
        return (drt_verdict){.exceeds_t = true};
    }
    drt_bits key = bits_xor(drt_episode_key(guard, episode, side), since_accepted);
    drt_answer answer = drt_space_decode(guard->sides[side].space, key);
    bool exceeds_t = answer.guess || answer.weight > guard->t;
    return (drt_verdict){exceeds_t, false, exceeds_t ? 0 : answer.logical_class ^ claimed_class};
}

/* Counts of two episodes add up only if no fault can be in both. */
static uint32_t count_of_both(uint32_t a, uint32_t b, bool are_independent) {
    return are_independent ? a + b : drt_max(a, b);
}

/* Returns the erasures of both. */
static uint32_t add_side(const drt_guard *guard, drt_episode *to, uint32_t to_side, drt_episode *from,
                         uint32_t from_side) {
    drt_side_episode *own = &to->sides[to_side], *source = &from->sides[from_side];
    bool are_independent = to != from && !(own->joined && source->joined);
    uint32_t faults = count_of_both(fewest_faults(guard, to, to_side), fewest_faults(guard, from, from_side),
                                    are_independent);
    uint32_t erasures = count_of_both(to->erasures, from->erasures, are_independent);
    own->exceeds_t = erasures + 2 * faults > 2 * guard->t;
    /* A fault that lights nothing on one of the two may be the one that lights the other, and must not count
     * twice. */
    own->spent = (uint8_t)(are_independent ? drt_min(own->spent + source->spent, guard->t) : 0);
    /* A fault that is in both can lie in two different layers, and the X and Z parts of one are no fault of a
     * layer together. But as two columns, they cancel or become one. */
    drt_episode_add_side(guard, to, to_side, from, from_side, are_independent || guard->is_timed);
    own->joined = source->joined = own->differs_from_search = true;
    drt_episode_stir(guard, to, to_side);
    return erasures;
}

void drt_guard_cnot(const drt_guard *guard, drt_episode *control, drt_episode *target) {
    uint32_t by_x = add_side(guard, target, 0, control, 0), by_z = add_side(guard, control, 1, target, 1);
    control->erasures = target->erasures = (uint8_t)drt_min(drt_min(by_x, by_z), 2 * guard->t + 1);
}

void drt_guard_s(const drt_guard *guard, drt_episode *episode) {
    add_side(guard, episode, 1, episode, 0);
}
