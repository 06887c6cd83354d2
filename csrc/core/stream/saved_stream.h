/* A stream as a saved state. It has no exact part, and its stable part is the msgpack array
 *
 *     [1, stream, sequence, request, reply, outcome, flips, settled, open, open_detectors, swept, sweep_bits,
 *      measured, latest, parities, expected, error_ppb, doubts]
 *
 * The first five fields are as for a block (engine_states.h), but `request` keeps its evidence. The rest
 * describe the shot that has begun, in terms that depend on no search and no size of window. Bit vectors are
 * as on the wire.
 *
 *     outcome               The worst so far, numbered as on the wire
 *     flips                 The observables that the final faults flip. Every fault of the whole shot that is
 *                           likelier to happen than not counts as final from the start.
 *     settled               The number of detectors that need no more faults: all, once the last has come
 *     open, open_detectors  The number of detectors that have come since, and those. Each is flipped by the
 *                           final faults that the search has found.
 *     swept, sweep_bits     The number of sweep bits so far, and those
 *     measured              The number of measurements so far. If this and `swept` are 0, any detectors were
 *                           sent as such.
 *     latest                The last measurements, oldest first: as many as the circuit's furthest rec[-k]
 *                           looks back, or all if there are fewer
 *     parities              For each observable, the parity of the measurements that it has included so far
 *     expected              As on the wire once the last measurement has come, and zeros until then
 *     error_ppb             The probability that the final faults are wrong. A state may end before this
 *                           field, and the shot's probability then leaves out the rivals of those faults.
 *     doubts                One array with two numbers for each doubt that still bears on the open detectors,
 *                           oldest first: how many measurements back it is, with 1 for the latest, and its
 *                           sureness */
#ifndef DRT_SAVED_STREAM_H
#define DRT_SAVED_STREAM_H

#include "stream/stream.h"

/* A checksum of what decides the replies, besides the search itself. */
uint64_t drt_stream_graph_checksum(const drt_stream_context *context);

size_t drt_stream_max_saved_bytes(const drt_stream_context *context);

void drt_stream_save(const drt_stream_context *context, drt_stream *stream, drt_writer *writer);

/* Takes any bytes at all. If it returns false, the stream holds nothing of use. */
bool drt_stream_load(const drt_stream_context *context, drt_reader saved, drt_stream *stream);

/* As drt_engine_follow: another search may find other flips, and reach another outcome. */
bool drt_stream_follow(const drt_stream_context *context, drt_stream *stream, drt_reader recorded);

#endif
