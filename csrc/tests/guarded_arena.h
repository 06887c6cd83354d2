/* AddressSanitizer sees an engine's storage as one allocation, and so misses an overrun from one array into
 * the next. Sanitized builds force this header into each file of the core, to put a poisoned gap after each.
 */
#ifndef DRT_GUARDED_ARENA_H
#define DRT_GUARDED_ARENA_H

#include <sanitizer/asan_interface.h>

#include "base/arena.h"

#define GUARD_BYTES 256

static inline void *guarded_arena_take(drt_arena *arena, uint64_t bytes) {
    uint8_t *part = drt_arena_take(arena, bytes + GUARD_BYTES);
    if (part) {
        ASAN_UNPOISON_MEMORY_REGION(part, bytes);
        ASAN_POISON_MEMORY_REGION(part + bytes, GUARD_BYTES);
    }
    return part;
}

#define drt_arena_take guarded_arena_take

#endif
