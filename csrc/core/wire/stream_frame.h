/* The requests and replies of streams, as frames. protocol/streams.md specifies every byte. */
#ifndef DRT_STREAM_FRAME_H
#define DRT_STREAM_FRAME_H

#include "wire/frame.h"

/* cffi: begin */

#define DRT_MAX_PIECE_BITS 1792 /* They fit a frame whatever its numbers, but leave no room for evidence. */
#define DRT_MAX_PIECE_BITS_WITH_DOUBTS 656 /* These fit beside DRT_MAX_DOUBTS doubts. */

/* These go on from drt_request_kind and drt_reply_kind. */
enum { DRT_REQUEST_OPEN_STREAM = 10, DRT_REQUEST_PIECE = 11, DRT_REQUEST_OBSERVABLES = 12 };
enum { DRT_REPLY_TAKEN = 7, DRT_REPLY_OBSERVABLES = 8 };

typedef enum { DRT_DETECTORS = 0, DRT_MEASUREMENTS = 1, DRT_SWEEP_BITS = 2 } drt_content;

/* cffi: end */

/* What a request of a stream has beyond a drt_request. All zeros, unless it is a piece. */
typedef struct {
    uint32_t content; /* A drt_content. */
    uint32_t count;
    const uint8_t *bits; /* Within the frame. */
} drt_piece;

/* What a reply to a stream has beyond a drt_reply. */
typedef struct {
    uint64_t total; /* Taken: the bits of this content in the shot so far. The rest is for observables. */
    uint32_t outcome;
    uint32_t error_ppb;
    bool has_values; /* The shot came as measurements. */
    drt_bits flips, values, expected;
} drt_stream_answer;

/* As drt_decode_request, for an engine of streams, to which the requests of blocks are unknown. */
drt_status drt_decode_stream_request(const uint8_t *frame, size_t frame_bytes, drt_request *request,
                                     drt_piece *piece, drt_evidence *evidence);

/* For the three kinds above. It must fit DRT_MAX_REQUEST_BYTES with its evidence. Returns the length. */
size_t drt_encode_stream_request(const drt_request *request, const drt_piece *piece, uint8_t *frame);

/* Both are for the two kinds above. The second returns false if the bytes are neither. */
void drt_encode_stream_reply(uint32_t observables, const drt_reply *reply, const drt_stream_answer *answer,
                             drt_writer *writer);
bool drt_decode_stream_reply(uint32_t observables, drt_reader frame, drt_reply *reply,
                             drt_stream_answer *answer);

/* Reads a vector of exactly `count` bits, with no padding bit set, or else fails the reader. */
const uint8_t *drt_read_vector(drt_reader *reader, uint64_t count);
drt_bits drt_read_short_vector(drt_reader *reader, uint32_t count);

static inline bool drt_has_stray_bits(const uint8_t *bits, uint64_t count) {
    return count % 8 && bits[count / 8] >> count % 8;
}

#endif
