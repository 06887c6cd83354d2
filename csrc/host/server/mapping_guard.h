/* Writes to a mapped file that another program may cut short, as logrotate does.
 *
 * Such a write raises SIGBUS. The handler puts plain memory in the mapping's place and sets a flag, and the
 * write then goes on. Any other SIGBUS gets the action that it had before. */
#ifndef DRT_MAPPING_GUARD_H
#define DRT_MAPPING_GUARD_H

#include <stdatomic.h>

#include "decoder_rt.h"

typedef struct {
    void *start;
    size_t bytes;
    _Atomic bool *was_cut;
} drt_guarded_mapping;

/* Installs the handler, unless it is in place. */
void drt_install_mapping_guard(void);

/* Guards this thread's writes to a mapping until the next call, which may give NULL. No system call. */
void drt_guard_mapping(const drt_guarded_mapping *mapping);

#endif
