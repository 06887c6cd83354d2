/* Saves and loads what an engine has open. A state is whatever fills one slot of its table.
 *
 * A saved state has two parts, which docs/recordings.md specifies. Every later release can go on from the
 * stable part. The exact part adds what this revision needs to give the very same replies. */
#ifndef DRT_ENGINE_STATES_H
#define DRT_ENGINE_STATES_H

#include "engine.h"

/* cffi: begin */

/* Raise this when any reply changes, or the meaning of an exact part does. Release 1.0 is revision 1. */
#define DRT_DECODER_REVISION 2

typedef struct {
    const uint8_t *stable;
    size_t stable_bytes;
    const uint8_t *exact; /* NULL to go on from the stable part alone. */
    size_t exact_bytes;
} drt_saved_state;

/* Engines of equal settings can load each other's exact parts if this is equal too. */
uint64_t drt_engine_state_layout(const drt_engine *engine);

/* Opens a saved state, which may hold any bytes at all. It changes nothing unless it returns DRT_OK, and
 * otherwise gives DRT_ERROR_MALFORMED, DRT_ERROR_BLOCK_EXISTS or DRT_ERROR_TOO_MANY_BLOCKS. */
drt_status drt_engine_load_state(drt_engine *engine, const drt_saved_state *saved);

void drt_engine_close_all(drt_engine *engine);

/* For a recording of another revision: makes the recorded reply stand in place of the one that the engine
 * has just given. Returns false, and changes nothing, if they ask for other rounds or fix other syndromes,
 * or if a stream's differ in what was measured. */
bool drt_engine_follow(drt_engine *engine, const uint8_t *own_frame, size_t own_bytes,
                       const uint8_t *recorded_frame, size_t recorded_bytes);

/* cffi: end */

/* The most bytes of both parts together. */
size_t drt_engine_max_saved_bytes(const drt_engine *engine);

/* Writes the stable part of an open slot, and right after it the exact part. It first does the state's
 * deferred work, which changes no reply. */
drt_saved_state drt_engine_save_state(const drt_engine *engine, uint32_t slot, uint8_t *destination);

#endif
