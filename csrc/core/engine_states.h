/* Saves and loads what an engine has open. A state is whatever fills one slot of its table.
 *
 * A saved state has two parts. Every later release can go on from the stable part. The exact part adds what
 * this revision needs to give the very same replies, and its layout is private.
 *
 * The stable part is one msgpack array, whose first number is 0 for a block, or 1 for a stream, which
 * stream/saved_stream.h specifies. A block's is
 *
 *     [0, block, sequence, request, reply, mode, checks, budget, sides, rounds]
 *
 *     sequence        The last number that the block has used
 *     request, reply  Byte strings: its last request and the reply, for a repeat. Evidence is left out of the
 *                     request, and its checksum follows as a msgpack integer: XXH64 with seed 0 of `heralds`
 *                     and any `doubts` in their shortest encoding, with the lowest bit set.
 *     mode, checks    As on the wire. `checks` is 0 after a readout.
 *     budget          The faults that the stop rule allows for: t, or what a cycle's first half has left
 *     sides           An array for X errors and one for Z errors, or one for all if the code is not CSS
 *     rounds          An array for each round of the open cycle, or of its open half
 *
 * Below, a key is a bit vector as on the wire: a side's syndrome bits, and then its flags. Both syndromes and
 * `flags` are laid out as keys, with zeros for the other part. A class is an integer, with a bit for each of
 * the side's logical operators. A side is
 *
 *     [syndrome, class, told_syndrome, told_class, flags, prepared, flagged, round, weight, path, guess]
 *
 *     syndrome, class            The Pauli frame: the error on the data as if no recovery had been applied.
 *                                It is the syndrome's canonical recovery times the logicals of the class.
 *     told_syndrome, told_class  The same as of the last stop. It lags only between the halves of a cycle.
 *     flags                      The sum of the flags that no recovery has used up
 *     prepared                   The side's next syndrome is random, after a preparation.
 *     flagged                    The side's latest round raised a flag.
 *     round, weight, path, guess The side's latest decision, as a stop reports it
 *
 * A round is [changed, flagged_faults, key, ...], with one key for each side.
 *
 *     changed         The stop rule took the round to differ from the one before.
 *     flagged_faults  The faults that its flags prove, up to `budget` + 1
 *     key             The raw syndrome, with the value of `flags` when it was measured. It is zero for a side
 *                     that the round did not measure.
 *
 * Up to two more fields end a block's array, in this order.
 *
 * - If the extraction has byproducts or unreset ancillas: [in_mid_pair, ancillas, syndrome, class, ...].
 *   These are whether the stop rule passed over the latest round, a bit for each unreset ancilla, and each
 *   side's byproducts so far. The told Pauli frame then includes the byproducts up to the last stop.
 * - With a timed guard and t of 2 or more: the cycles that must still end before a CNOT, up to t + 1. */
#ifndef DRT_ENGINE_STATES_H
#define DRT_ENGINE_STATES_H

#include "engine.h"

/* cffi: begin */

/* Raise this when any reply changes, or the meaning of an exact part does. Release 1.0 is revision 1. */
#define DRT_DECODER_REVISION 3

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
