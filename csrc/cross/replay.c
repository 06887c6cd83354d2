/* Replays a stream of streams.py with one trellis kernel, on any machine with a C library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fixture.h"
#include "recording.h"

int main(int argc, char **argv) {
    static const char *const kernels[] = {"best", "portable", "avx2", "avx512", "neon"};
    if (argc != 5) {
        fprintf(stderr, "Usage: %s IMAGE RECORDING history|plain KERNEL\n", argv[0]);
        return 2;
    }
    drt_settings settings = {.max_blocks = 4, .history = !strcmp(argv[3], "history")};
    while (settings.kernel <= DRT_KERNEL_NEON && strcmp(argv[4], kernels[settings.kernel])) {
        settings.kernel++;
    }
    buffer image = read_file(".", argv[1]), file = read_file(".", argv[2]);
    fixture made;
    drt_status status = fixture_start(&made, image, &settings, 1);
    if (status != DRT_OK) {
        fprintf(stderr, "%s\n", drt_status_message(status));
        return 2;
    }
    drt_recording recording;
    drt_record record;
    uint8_t reply[DRT_MAX_REPLY_BYTES];
    size_t reply_bytes;
    drt_recording_status outcome = drt_recording_open(file.bytes, file.size, &recording);
    if (outcome == DRT_RECORDING_OK) {
        outcome = drt_recording_replay(&recording, made.engine, UINT64_MAX, &record, reply, &reply_bytes);
    }
    bool identical = outcome == DRT_RECORDING_END && recording.records;
    printf("%10lu  %s\n", (unsigned long)recording.records,
           identical                          ? "replies, all identical"
           : outcome == DRT_RECORDING_DIFFERS ? "records read, and the reply to the last differs"
                                              : "records read, and the recording is empty or damaged");
    fixture_end(&made);
    free(image.bytes);
    free(file.bytes);
    return !identical;
}
