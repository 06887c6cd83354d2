/* Requests and replies as frames. protocol/README.md specifies every byte. */
#ifndef DRT_FRAME_H
#define DRT_FRAME_H

#include "wire/evidence.h"

/* Whatever the status, `request` has the block and sequence number if they could be read, and else zeros.
 * `evidence` may hold anything. It is touched only if the frame has some, and `request` then points to it. */
drt_status drt_decode_request(const drt_shape *shape, const uint8_t *frame, size_t frame_bytes,
                              drt_request *request, drt_evidence *evidence);

/* cffi: begin */

/* How many doubts fit into a round or a readout beside so many heralds, whatever its numbers. */
uint32_t drt_room_for_doubts(const drt_shape *shape, uint32_t kind, uint32_t herald_count);

/* cffi: end */

/* Any reply but hello and stats. */
void drt_encode_reply(const drt_shape *shape, const drt_reply *reply, drt_writer *writer);

/* The three fields that every frame starts with. Returns the number of fields that are left. */
DRT_INLINE uint64_t drt_read_start(drt_reader *reader, uint32_t *kind, uint64_t *block, uint64_t *sequence) {
    uint64_t count = drt_read_array(reader);
    *kind = drt_read_small(reader);
    *block = drt_read_unsigned(reader);
    *sequence = drt_read_unsigned(reader);
    if (count < 3 || reader->failed) {
        pack_fail(reader);
        *block = *sequence = 0;
    }
    return count - 3;
}

/* The array's header, for `more` fields after the three that every frame starts with, and those three. */
DRT_INLINE void drt_start_frame(drt_writer *writer, uint32_t kind, uint64_t block, uint64_t sequence,
                                uint16_t more) {
    drt_write_array(writer, (uint16_t)(3 + more));
    drt_write_unsigned(writer, kind);
    drt_write_unsigned(writer, block);
    drt_write_unsigned(writer, sequence);
}

/* Whether it is a request that opens or advances a block. */
static inline bool drt_advances_block(uint32_t kind) {
    return (kind >= DRT_REQUEST_OPEN && kind <= DRT_REQUEST_READOUT) || kind == DRT_REQUEST_SETTLE;
}

static inline bool drt_takes_evidence(uint32_t kind) {
    return kind == DRT_REQUEST_ROUND || kind == DRT_REQUEST_READOUT;
}

/* ---- A remembered request holds no pointer. A round or a readout has no fingerprint of its own, so there
 * that field has the checksum of the evidence. ---- */

DRT_INLINE uint64_t drt_remembered_fingerprint(const drt_request *request) {
    if (drt_takes_evidence(request->kind)) {
        return request->evidence ? drt_evidence_checksum(request->evidence) : 0;
    }
    return request->fingerprint;
}

DRT_INLINE void drt_remember_request(drt_request *remembered, const drt_request *request) {
    *remembered = *request;
    remembered->fingerprint = drt_remembered_fingerprint(request);
    remembered->evidence = NULL;
}

/* Whether the fields that their kind uses are equal. */
bool drt_same_request(const drt_request *request, const drt_request *remembered);

/* For a saved state: the frame without its evidence, and then the checksum if there was any. That takes at
 * most DRT_MAX_REQUEST_BYTES. The second returns false if the bytes are nothing that a block remembers. */
size_t drt_encode_remembered_request(const drt_shape *shape, const drt_request *remembered, uint8_t *bytes);
bool drt_decode_remembered_request(const drt_shape *shape, drt_reader bytes, drt_request *remembered);

#endif
