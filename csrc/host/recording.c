#include "recording.h"

#include <string.h>

#include "base/checksum.h"

enum { VERSION_AT = 8, MAP_BYTES_AT = 12, IDENTITY_AT = 16, MAP_AT = 24 };
enum { LENGTHS_BYTES = 4, CHECKSUM_BYTES = 8 };

_Static_assert(DRT_MAX_RECORD_BYTES ==
                   LENGTHS_BYTES + DRT_MAX_REQUEST_BYTES + DRT_MAX_REPLY_BYTES + CHECKSUM_BYTES,
               "The longest record holds the longest frames.");

static uint64_t number_at(const uint8_t *at, size_t bytes) {
    uint64_t number = 0;
    memcpy(&number, at, bytes);
    return number;
}

static drt_recording_status read_start(drt_recording *recording) {
    _Static_assert(DRT_SEGMENT_START_BYTES == sizeof recording->start + CHECKSUM_BYTES, "It has no padding.");
    const uint8_t *at = recording->data + recording->offset;
    size_t covered = sizeof recording->start;
    if (recording->bytes - recording->offset < DRT_SEGMENT_START_BYTES ||
        drt_checksum(at, covered, recording->identity) != number_at(at + covered, CHECKSUM_BYTES)) {
        return DRT_RECORDING_DAMAGED;
    }
    memcpy(&recording->start, at, covered);
    recording->offset += DRT_SEGMENT_START_BYTES;
    return recording->start.records_offset < recording->offset ? DRT_RECORDING_DAMAGED : DRT_RECORDING_OK;
}

drt_recording_status drt_recording_open(const uint8_t *data, size_t bytes, drt_recording *recording) {
    *recording = (drt_recording){0};
    if (bytes < VERSION_AT || number_at(data, 8) != DRT_RECORDING_MAGIC) {
        return DRT_RECORDING_FOREIGN;
    }
    if (bytes < MAP_AT + CHECKSUM_BYTES) {
        return DRT_RECORDING_DAMAGED;
    }
    uint64_t version = number_at(data + VERSION_AT, 4), map_bytes = number_at(data + MAP_BYTES_AT, 4);
    if (version == 0 || map_bytes > bytes - MAP_AT - CHECKSUM_BYTES) {
        return DRT_RECORDING_DAMAGED;
    }
    size_t covered = MAP_AT + (size_t)map_bytes;
    if (drt_checksum(data, covered, 0) != number_at(data + covered, CHECKSUM_BYTES)) {
        return DRT_RECORDING_DAMAGED;
    }
    if (version > DRT_RECORDING_VERSION) {
        return DRT_RECORDING_LATER_VERSION;
    }
    *recording = (drt_recording){.data = data,
                                 .bytes = bytes,
                                 .identity = number_at(data + IDENTITY_AT, 8),
                                 .map = data + MAP_AT,
                                 .map_bytes = (size_t)map_bytes,
                                 .offset = covered + CHECKSUM_BYTES};
    return version == 1 ? DRT_RECORDING_OK : read_start(recording);
}

drt_recording_status drt_recording_next_state(drt_recording *recording, drt_saved_state *state) {
    const uint8_t *at = recording->data + recording->offset;
    size_t left = recording->bytes - recording->offset;
    if (left < DRT_STATE_FRAMING_BYTES) {
        return DRT_RECORDING_DAMAGED;
    }
    uint64_t stable_bytes = number_at(at, 4), exact_bytes = number_at(at + 4, 4);
    if (stable_bytes + exact_bytes > left - DRT_STATE_FRAMING_BYTES) {
        return DRT_RECORDING_DAMAGED;
    }
    size_t covered = DRT_STATE_LENGTHS_BYTES + (size_t)(stable_bytes + exact_bytes);
    uint64_t seed = recording->identity + recording->offset;
    if (drt_checksum(at, covered, seed) != number_at(at + covered, CHECKSUM_BYTES)) {
        return DRT_RECORDING_DAMAGED;
    }
    const uint8_t *stable = at + DRT_STATE_LENGTHS_BYTES;
    *state = (drt_saved_state){stable, (size_t)stable_bytes, stable + stable_bytes, (size_t)exact_bytes};
    recording->offset += covered + CHECKSUM_BYTES;
    return DRT_RECORDING_OK;
}

/* The length that a record at `offset` claims, or 0 if no record can have it. */
static size_t claimed_length(const drt_recording *recording, size_t offset) {
    if (recording->bytes - offset < LENGTHS_BYTES) {
        return 0;
    }
    const uint8_t *at = recording->data + offset;
    size_t request_bytes = (size_t)number_at(at, 2), reply_bytes = (size_t)number_at(at + 2, 2);
    bool possible = request_bytes && request_bytes <= DRT_MAX_REQUEST_BYTES && reply_bytes &&
                    reply_bytes <= DRT_MAX_REPLY_BYTES;
    return possible ? LENGTHS_BYTES + request_bytes + reply_bytes + CHECKSUM_BYTES : 0;
}

/* Returns the length of the valid record at `offset`, or 0 if there is none. */
static size_t read_record(const drt_recording *recording, size_t offset, drt_record *record) {
    size_t length = claimed_length(recording, offset);
    if (!length || length > recording->bytes - offset) {
        return 0;
    }
    const uint8_t *at = recording->data + offset;
    size_t covered = length - CHECKSUM_BYTES, request_bytes = (size_t)number_at(at, 2);
    if (drt_checksum(at, covered, recording->identity + offset) != number_at(at + covered, CHECKSUM_BYTES)) {
        return 0;
    }
    *record = (drt_record){at + LENGTHS_BYTES, request_bytes, at + LENGTHS_BYTES + request_bytes,
                           covered - LENGTHS_BYTES - request_bytes};
    return length;
}

static bool only_zeros(const uint8_t *at, size_t bytes) {
    return !bytes || (!at[0] && !memcmp(at, at + 1, bytes - 1));
}

static drt_recording_status judge_tail(const drt_recording *recording) {
    const uint8_t *tail = recording->data + recording->offset;
    size_t left = recording->bytes - recording->offset;
    size_t claimed = claimed_length(recording, recording->offset);
    size_t reach = claimed ? claimed : DRT_MAX_RECORD_BYTES;
    reach = reach < left ? reach : left;
    if (!only_zeros(tail + reach, left - reach)) {
        return DRT_RECORDING_DAMAGED;
    }
    for (size_t skipped = 1; skipped < reach; skipped++) {
        drt_record later;
        if (read_record(recording, recording->offset + skipped, &later)) {
            return DRT_RECORDING_DAMAGED;
        }
    }
    return only_zeros(tail, reach) ? DRT_RECORDING_END : DRT_RECORDING_TORN;
}

drt_recording_status drt_recording_next(drt_recording *recording, drt_record *record) {
    size_t length = read_record(recording, recording->offset, record);
    if (!length) {
        return judge_tail(recording);
    }
    recording->offset += length;
    recording->records++;
    return DRT_RECORDING_OK;
}

/* A later release may end a reply with more fields, which is no difference. A frame's first byte counts its
 * fields, and each field says where it ends. */
static bool has_recorded_fields(const drt_record *record, const uint8_t *reply, size_t reply_bytes) {
    bool is_as_long = reply[0] == record->reply[0] && reply_bytes == record->reply_bytes;
    bool is_longer = reply[0] > record->reply[0] && reply_bytes > record->reply_bytes;
    return (is_as_long || is_longer) && !memcmp(reply + 1, record->reply + 1, record->reply_bytes - 1);
}

drt_recording_status drt_recording_replay(drt_recording *recording, drt_engine *engine, uint64_t limit,
                                          drt_record *record, uint8_t *reply, size_t *reply_bytes) {
    for (; limit; limit--) {
        drt_recording_status status = drt_recording_next(recording, record);
        if (status != DRT_RECORDING_OK) {
            return status;
        }
        size_t length =
            drt_engine_handle(engine, record->request, record->request_bytes, reply, DRT_MAX_REPLY_BYTES);
        *reply_bytes = length < DRT_MAX_REPLY_BYTES ? length : DRT_MAX_REPLY_BYTES;
        if (!has_recorded_fields(record, reply, length)) {
            return DRT_RECORDING_DIFFERS;
        }
    }
    return DRT_RECORDING_OK;
}

size_t drt_record_write(const drt_record *record, uint64_t identity, uint64_t offset, uint8_t *destination) {
    uint16_t lengths[2] = {(uint16_t)record->request_bytes, (uint16_t)record->reply_bytes};
    size_t covered = LENGTHS_BYTES + record->request_bytes + record->reply_bytes;
    memcpy(destination, lengths, LENGTHS_BYTES);
    memcpy(destination + LENGTHS_BYTES, record->request, record->request_bytes);
    memcpy(destination + LENGTHS_BYTES + record->request_bytes, record->reply, record->reply_bytes);
    uint64_t checksum = drt_checksum(destination, covered, identity + offset);
    memcpy(destination + covered, &checksum, CHECKSUM_BYTES);
    return covered + CHECKSUM_BYTES;
}

size_t drt_state_seal(const drt_saved_state *state, uint64_t identity, uint64_t offset, uint8_t *entry) {
    uint32_t lengths[2] = {(uint32_t)state->stable_bytes, (uint32_t)state->exact_bytes};
    size_t covered = DRT_STATE_LENGTHS_BYTES + state->stable_bytes + state->exact_bytes;
    memcpy(entry, lengths, DRT_STATE_LENGTHS_BYTES);
    uint64_t checksum = drt_checksum(entry, covered, identity + offset);
    memcpy(entry + covered, &checksum, CHECKSUM_BYTES);
    return covered + CHECKSUM_BYTES;
}
