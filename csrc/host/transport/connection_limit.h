/* Keeps libzmq's connections below the limit on file descriptors.
 *
 * libzmq accepts every connection, and has no option to stop that. When the descriptors run out it aborts on
 * ipc, and spins on tcp. Its monitor only reports a connection later, so closing them from there would lose
 * the race against a burst. So its calls to accept are led to a function of ours, by changing that entry of
 * its import table. No other library is affected. */
#ifndef DRT_CONNECTION_LIMIT_H
#define DRT_CONNECTION_LIMIT_H

#include "decoder_rt.h"

/* cffi: begin */

/* The highest descriptors, which no connection gets. The recorder needs four of them at a time at most. */
#define DRT_RESERVED_DESCRIPTORS 16

/* Takes the address of any function of libzmq, which must not be listening yet. Returns 0 or an errno value:
 * ENOTSUP on other systems than 64-bit Linux, and ENOENT if the library does not import accept. */
int drt_limit_connections(const void *libzmq_function);

/* How many connections this process has closed at once, for lack of descriptors. */
uint64_t drt_refused_connections(void);

/* cffi: end */

#endif
