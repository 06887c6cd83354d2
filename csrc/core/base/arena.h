/* Hands out the caller's storage. A first pass with no storage only adds up the sizes. */
#ifndef DRT_ARENA_H
#define DRT_ARENA_H

#include "base/assert.h"
#include "decoder_rt.h"

#define DRT_ARENA_ALIGNMENT 64

typedef struct {
    uint8_t *start; /* Aligned, or NULL. */
    uint64_t used;
} drt_arena;

static inline void *drt_arena_take(drt_arena *arena, uint64_t bytes) {
    DRT_ASSERT((uintptr_t)arena->start % DRT_ARENA_ALIGNMENT == 0);
    void *part = arena->start ? arena->start + arena->used : NULL;
    arena->used += (bytes + DRT_ARENA_ALIGNMENT - 1) / DRT_ARENA_ALIGNMENT * DRT_ARENA_ALIGNMENT;
    return part;
}

static inline void *drt_arena_take_zeroed(drt_arena *arena, uint64_t bytes) {
    void *part = drt_arena_take(arena, bytes);
    return part ? __builtin_memset(part, 0, (size_t)bytes) : NULL;
}

/* For the first pass. It leaves room to align any storage. */
static inline drt_arena drt_arena_for_sizes(void) {
    return (drt_arena){NULL, DRT_ARENA_ALIGNMENT};
}

/* For the second pass. The storage may have any alignment. */
static inline drt_arena drt_arena_in(void *storage) {
    return (drt_arena){(uint8_t *)storage + -(uintptr_t)storage % DRT_ARENA_ALIGNMENT, 0};
}

#endif
