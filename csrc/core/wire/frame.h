/* Requests and replies as frames. protocol/README.md specifies every byte. */
#ifndef DRT_FRAME_H
#define DRT_FRAME_H

#include "wire/msgpack.h"

/* Whatever the status, `request` has the block and sequence number if they could be read, and else zeros. */
drt_status drt_decode_request(const drt_shape *shape, const uint8_t *frame, size_t frame_bytes,
                              drt_request *request);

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

/* Whether the fields that their kind uses are equal. */
bool drt_same_request(const drt_request *a, const drt_request *b);

#endif
