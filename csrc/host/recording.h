/* Reads a recording from a buffer, which may hold any bytes at all. docs/recordings.md gives the format. */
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
