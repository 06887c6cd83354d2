/* What the service asks of the operating system. Calls that can fail return 0 or an errno value.
 * Locks and reserved space need Linux: elsewhere they give ENOTSUP. */
#ifndef DRT_SYSTEM_H
#define DRT_SYSTEM_H

#include "decoder_rt.h"

/* cffi: begin */

/* Keeps all that the process has mapped so far in RAM. */
int drt_lock_memory(void);

/* cffi: end */

/* A monotonic clock, which needs no system call on common machines. */
uint64_t drt_now_ns(void);

void drt_sleep_ns(uint64_t duration_ns);

/* Writes all of the bytes. */
int drt_write_at(int file, const uint8_t *bytes, size_t count, uint64_t offset);

/* Gives the file real space, so that a write through a mapping cannot find the disk full. */
int drt_reserve_space(int file, uint64_t offset, uint64_t bytes);

/* Takes a lock on one byte, which the system drops when its holder dies. EBUSY if another has it. */
int drt_lock_byte(int file, uint32_t byte);

/* Whether the lock is held through another opening of the file, in this process or any other. */
bool drt_byte_is_locked(int file, uint32_t byte);

/* One step of a busy wait. */
static inline void drt_relax(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

#endif
