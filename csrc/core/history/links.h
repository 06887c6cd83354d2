/* How blocks that a gate has joined are decoded together, with the times of their faults.
 *
 * A CNOT adds the control's X errors to the target's. The control's own layers are untouched, so it goes on
 * finding its faults as in a memory. The target needs just two things of those that came before the gate:
 * their class, and what they light across the gate, as a wrong last syndrome does. It gets the control's
 * estimate of both at the gate, and each change to it at the control's next stops. So neither searches among
 * the faults of both. Z errors go the other way, and an S links a block's X errors to its own Z errors. */
#ifndef DRT_LINKS_H
#define DRT_LINKS_H

#include "history/tasks.h"

/* These two are as drt_carry_out. */
bool drt_join_at_gate(const drt_guard *guard, drt_history *control, const drt_task *task);
bool drt_give_to_receiver(const drt_guard *guard, drt_history *source, const drt_task *task);

/* Whether the link is that of a recent gate onto this side, and its source has not spoken since. */
bool drt_link_awaits_its_source(const drt_record_head *record, const drt_incoming_link *link, uint32_t side);

/* Whether any link is. */
bool drt_awaits_a_source(const drt_history *history, uint32_t side);

#endif
