/* What a loop does between two polls of its socket.
 *
 * On loopback the system often puts both ends on one core, and then no datagram comes until this end yields.
 * Spinning first made such a round trip take 210 microseconds. But a yield to an unrelated busy program costs
 * milliseconds. So once a loop has had to yield, it yields after every poll, for as long as that is quick. */
#ifndef DRT_UDP_PAUSE_H
#define DRT_UDP_PAUSE_H

#include <sched.h>

#include "system.h"

#define DRT_QUICK_YIELD_NS 500000 /* Less than the turn that the system gives to a busy program. */

/* `yields_are_quick` is the loop's own, and starts as false. */
static inline void drt_udp_pause(bool *yields_are_quick, bool has_spun_enough) {
    if (has_spun_enough || *yields_are_quick) {
        uint64_t before_ns = drt_now_ns();
        sched_yield();
        *yields_are_quick = drt_now_ns() - before_ns < DRT_QUICK_YIELD_NS;
    }
}

#endif
