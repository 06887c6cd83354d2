/* Recordings: read as they are, then with their checksums mended, and replayed into an engine.
 *
 * Each record that is read must be written back as the same bytes. */
#include "recording.h"

#include <string.h>

#include "base/checksum.h"
#include "target.h"

static uint64_t number_at(const uint8_t *at, size_t bytes) {
    uint64_t number = 0;
    memcpy(&number, at, bytes);
    return number;
}

/* Returns the offset past the checksum, or 0 if there is no room for it. */
static size_t seal(buffer file, size_t offset, uint64_t covered, uint64_t seed) {
    if (covered + 8 > file.size - offset) {
        return 0;
    }
    uint64_t checksum = drt_checksum(file.bytes + offset, (size_t)covered, seed);
    memcpy(file.bytes + offset + covered, &checksum, 8);
    return offset + (size_t)covered + 8;
}

/* The start and the states of version 2. Returns where the records start, or 0. */
static size_t mend_states(buffer file, size_t start, uint64_t identity) {
    size_t offset = seal(file, start, 32, identity);
    for (uint64_t left = offset ? number_at(file.bytes + start, 8) : 0; left && offset; left--) {
        if (file.size - offset < 8) {
            return 0;
        }
        uint64_t covered = 8 + number_at(file.bytes + offset, 4) + number_at(file.bytes + offset + 4, 4);
        offset = seal(file, offset, covered, identity + offset);
    }
    return offset && number_at(file.bytes + start + 8, 8) <= file.size
               ? (size_t)number_at(file.bytes + start + 8, 8)
               : 0;
}

/* Moves on to the records. With an engine, it loads the states on the way. */
static bool pass_states(drt_recording *recording, drt_engine *engine) {
    for (uint64_t left = recording->start.states; left; left--) {
        drt_saved_state state;
        if (drt_recording_next_state(recording, &state) != DRT_RECORDING_OK) {
            return false;
        }
        REQUIRE(state.exact + state.exact_bytes < recording->data + recording->bytes);
        if (engine) {
            drt_engine_load_state(engine, &state);
        }
    }
    if (recording->start.records_offset > recording->bytes) {
        return false;
    }
    if (recording->start.records_offset) {
        recording->offset = (size_t)recording->start.records_offset;
    }
    return true;
}

/* By the format in recording.h. */
static void mend(buffer file) {
    size_t offset = file.size < 24 ? 0 : seal(file, 0, 24 + number_at(file.bytes + 12, 4), 0);
    if (offset && number_at(file.bytes + 8, 4) == 2) {
        offset = mend_states(file, offset, number_at(file.bytes + 16, 8));
    }
    while (offset && file.size - offset >= 4 && number_at(file.bytes + offset, 4)) {
        uint64_t covered = 4 + number_at(file.bytes + offset, 2) + number_at(file.bytes + offset + 2, 2);
        offset = seal(file, offset, covered, number_at(file.bytes + 16, 8) + offset);
    }
}

/* Each record that is read must be written back as the very bytes that it came from. */
static void read_all(buffer file) {
    drt_recording recording;
    if (drt_recording_open(file.bytes, file.size, &recording) != DRT_RECORDING_OK ||
        !pass_states(&recording, NULL)) {
        return;
    }
    REQUIRE(recording.map + recording.map_bytes < file.bytes + file.size);
    drt_record record;
    size_t offset = recording.offset;
    for (; drt_recording_next(&recording, &record) == DRT_RECORDING_OK; offset = recording.offset) {
        uint8_t written[DRT_MAX_RECORD_BYTES];
        size_t length = drt_record_write(&record, recording.identity, offset, written);
        REQUIRE(recording.offset == offset + length && !memcmp(written, file.bytes + offset, length));
    }
    REQUIRE(recording.offset == offset && offset <= file.size);
}

static void replay_all(buffer file) {
    drt_recording recording;
    if (drt_recording_open(file.bytes, file.size, &recording) != DRT_RECORDING_OK) {
        return;
    }
    fixture made;
    REQUIRE(fixture_start(&made, fuzz_image(0), &(drt_settings){.max_blocks = TRAFFIC_BLOCKS}, 0) == DRT_OK);
    drt_record record;
    uint8_t reply[DRT_MAX_REPLY_BYTES];
    size_t reply_bytes;
    drt_recording_status status =
        pass_states(&recording, made.engine) ? DRT_RECORDING_OK : DRT_RECORDING_DAMAGED;
    while (status == DRT_RECORDING_OK || status == DRT_RECORDING_DIFFERS) {
        status = drt_recording_replay(&recording, made.engine, 7, &record, reply, &reply_bytes);
        REQUIRE(status != DRT_RECORDING_DIFFERS || reply_bytes <= sizeof reply);
        if (status == DRT_RECORDING_DIFFERS) {
            drt_engine_follow(made.engine, reply, reply_bytes, record.reply, record.reply_bytes);
        }
    }
    fixture_end(&made);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    buffer file = copy_of(data, size);
    read_all(file);
    mend(file);
    read_all(file);
    replay_all(file);
    free(file.bytes);
    return 0;
}
