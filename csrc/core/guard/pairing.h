/* Counts the faults of both sides together.
 *
 * Say that t is 2, and that three Y errors in a line look like two other X errors. The X side alone would
 * have the guard overrule the right answer. But if the Z side needs two faults as well, and those are not the
 * Z parts of the two X errors, then that story takes four faults, and the guarantee has nothing to say. */
#ifndef DRT_PAIRING_H
#define DRT_PAIRING_H

#include "guard/episode.h"

/* False only if no t faults can explain both sides. `is_open[side]` is as `more_to_come` for a count. */
bool drt_sides_may_fit_together(const drt_guard *guard, const drt_episode *episode, const bool is_open[2]);

#endif
