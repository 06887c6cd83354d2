/* The guard keeps the promise that t faults are corrected, whatever a weighted search makes of them.
 *
 * It judges each side alone. Two sets of at most t faults that light the same detectors have the same class,
 * since the distance is above 2t. So at the end of an episode, an explanation of at most t faults stands.
 * Otherwise any t faults that explain the episode overrule it. An erasure counts as half a fault. Where it is
 * certain that more than t faults have happened, the guard keeps out, since the search is then the better
 * judge. docs/guarantee.md has the argument.
 *
 * It extends as follows. A fault's column is its key and its class.
 *
 * Erasures: with e of them, the erased errors are free, and t - ceil(e / 2) takes the place of t. Two
 * explanations then differ by at most e + 2s <= 2t faults, since the errors of one operation add up to one.
 *
 * Gates: H exchanges the two sides. S and CNOT add one side's errors to another's, whose episode then takes
 * in the source's open episode. If no fault can be in both, they are added layer by layer, and the fewest
 * faults that each needs add up: beyond t, the guard keeps out. Otherwise the times of their faults are
 * forgotten. The X and Z parts of one fault may meet on one side in this way, so an image offers H and S only
 * if the two parts of every fault sum to one column. The timed guard always adds layer by layer.
 *
 * A preparation: the guard of the random side starts at the first stop, from the accepted syndrome. The
 * faults that the stop rule proves before the accepted run count towards its t.
 *
 * A settle takes the episode's key up to the accepted round. That is the key of at most t columns, by the
 * argument without history. */
#ifndef DRT_GUARD_H
#define DRT_GUARD_H

#include "guard/episode.h"

/* Counts of faults stop growing here. An explanation that is only a guess counts as this many. */
#define DRT_MANY_FAULTS (1 << 20)

/* What the weighted search makes of one side of an episode. */
typedef struct {
    uint32_t logical_class;
    uint32_t faults; /* Without those that a herald has made free. */
} drt_claim;

typedef struct {
    bool exceeds_t;      /* The guarantee does not apply. */
    bool fell_back;      /* The counting search was undecided, so the space decoder decided. */
    uint32_t correction; /* To be added to the claim's class. */
} drt_verdict;

/* The claim must cover all that the episode has lit. */
drt_verdict drt_guard_judge(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                            drt_claim claim);

/* For a decision straight after a cycle. The class is that of the error in its accepted round, and
 * `since_accepted` is what the layers after that round add up to. Not for the timed guard. */
drt_verdict drt_guard_judge_now(const drt_guard *guard, const drt_episode *episode, uint32_t side,
                                uint32_t claimed_class, drt_bits since_accepted);

/* A CNOT adds the control's side 0 to the target's, and the target's side 1 to the control's. */
void drt_guard_cnot(const drt_guard *guard, drt_episode *control, drt_episode *target);

/* An S adds side 0 to side 1. */
void drt_guard_s(const drt_guard *guard, drt_episode *episode);

#endif
