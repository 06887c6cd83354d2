/* The format of a recording, versions 1 and 2, and its reader, whose buffer may hold any bytes at all.
 *
 * A file of version 1 is a header and then records. Version 2 has a start and saved states between them. A
 * recording's first segment needs neither, and is of version 1. Numbers are little-endian, nothing is padded,
 * and checksums are XXH64.
 *
 * The header. Later versions keep these six fields.
 *     bytes
 *     8   magic              DRTREC\r\n
 *     4   version            1 or 2
 *     4   map length         m
 *     8   identity           A random number
 *     m   map                A msgpack map
 *     8   checksum           Of all the above, with seed 0
 *
 * The map has these entries. Readers ignore any others.
 *     protocol_version
 *     settings               The fields of decoder_rt.Settings, with `noise` as a map. Those that release 1.0
 *                            lacks are there only if in use. For streams: `effort` and `max_streams`.
 *     description            For blocks: the code and its circuits, as in the reply to hello
 *     experiment             For streams: a map of `name` and `text`
 *     segment                Its number. If absent, 0.
 *     decoder_revision       If absent, 1.
 *     state_layout           That of drt_engine_state_layout. If absent, 0.
 *
 * The start
 *     8   states             How many saved states follow, end to end and in any order
 *     8   records offset     Where the records start. The bytes between the states and there mean nothing.
 *     8   previous identity  That of the segment before, or 0 if that was truncated
 *     8   previous end       The offset in that segment at which the states were saved. Any records that it
 *                            has after this offset are in this segment too.
 *     8   checksum           Of these four, with the identity as the seed
 *
 * A saved state. csrc/core/engine_states.h specifies its parts.
 *     4   stable length      s
 *     4   exact length       e
 *     s   stable part
 *     e   exact part         Used only if `decoder_revision` and `state_layout` are the reader's own
 *     8   checksum           Of all the above. The seed is the identity plus the state's offset in the file,
 *                            modulo 2^64.
 *
 * A record
 *     2   request length     q, from 1 to 256
 *     2   reply length       r, from 1 to 256
 *     q   request            As it arrived
 *     r   reply              As it was sent
 *     8   checksum           Of all the above, seeded as a state's is
 *
 * At the first offset that holds no valid record, the rest of the file decides what has happened.
 *     The end                Nothing is left, or only zeros, which are space that a killed service reserved.
 *     A torn last record     No valid record starts in the rest, and all is zero past the length that its
 *                            first four bytes give, or past 524 bytes if those are out of range.
 *     Damage                 Anything else */
#ifndef DRT_RECORDING_H
#define DRT_RECORDING_H

#include "engine_states.h"

/* cffi: begin */

#define DRT_RECORDING_MAGIC 0x0A0D434552545244 /* "DRTREC\r\n" */
#define DRT_RECORDING_VERSION 2 /* A file that starts with nothing open is still written as version 1. */
#define DRT_SEGMENT_START_BYTES 40
#define DRT_STATE_LENGTHS_BYTES 8
#define DRT_STATE_FRAMING_BYTES 16 /* The lengths and the checksum. */
#define DRT_MAX_RECORD_BYTES 524

typedef enum {
    DRT_RECORDING_OK = 0,
    DRT_RECORDING_END = 1,     /* Nothing is left, or only zeros. */
    DRT_RECORDING_TORN = 2,    /* What is left is at most one record, and not a whole one. */
    DRT_RECORDING_DAMAGED = 3, /* The header is not valid, or a record is not and more follows it. */
    DRT_RECORDING_FOREIGN = 4, /* These bytes are no recording. */
    DRT_RECORDING_LATER_VERSION = 5,
    DRT_RECORDING_DIFFERS = 6, /* The engine's reply is not the recorded one. */
} drt_recording_status;

/* What follows the header from version 2 on. All is zero in version 1. */
typedef struct {
    uint64_t states;
    uint64_t records_offset;
    uint64_t previous_identity;
    uint64_t previous_end; /* The states are those at this offset of the previous segment. */
} drt_segment_start;

typedef struct {
    const uint8_t *data;
    size_t bytes;
    uint64_t identity;
    const uint8_t *map; /* The header's msgpack map. */
    size_t map_bytes;
    drt_segment_start start;
    size_t offset;    /* Of the next state or record. */
    uint64_t records; /* How many have been read. */
} drt_recording;

typedef struct {
    const uint8_t *request;
    size_t request_bytes;
    const uint8_t *reply;
    size_t reply_bytes;
} drt_record;

/* Checks the header. The data may have any alignment, and must stay in place. */
drt_recording_status drt_recording_open(const uint8_t *data, size_t bytes, drt_recording *recording);

/* For the `start.states` that follow the header; the caller then sets the offset to `start.records_offset`.
 * Returns DRT_RECORDING_OK and moves on, or else DRT_RECORDING_DAMAGED. The state points into the data. */
drt_recording_status drt_recording_next_state(drt_recording *recording, drt_saved_state *state);

/* Moves on only if it returns DRT_RECORDING_OK. The record points into the data. */
drt_recording_status drt_recording_next(drt_recording *recording, drt_record *record);

/* Gives the engine up to `limit` records. It stops after one that differs, which is then in `record`, with
 * the engine's own reply in `reply`, which must have room for DRT_MAX_REPLY_BYTES. */
drt_recording_status drt_recording_replay(drt_recording *recording, drt_engine *engine, uint64_t limit,
                                          drt_record *record, uint8_t *reply, size_t *reply_bytes);

/* cffi: end */

/* Writes the record that belongs at `offset`, and returns its length: at most DRT_MAX_RECORD_BYTES. */
size_t drt_record_write(const drt_record *record, uint64_t identity, uint64_t offset, uint8_t *destination);

/* Puts the lengths before and the checksum after a state whose parts are in place, DRT_STATE_LENGTHS_BYTES
 * into the entry that belongs at `offset`. Returns the entry's length. */
size_t drt_state_seal(const drt_saved_state *state, uint64_t identity, uint64_t offset, uint8_t *entry);

#endif
