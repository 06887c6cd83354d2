/* Frames into a live engine, and into the client's decoders. After the byte that chooses the engine, an input
 * is a list of frames, each after a byte with its length. Length 255 takes all that is left.
 *
 * Each reply must be well formed, a repeat must get it again, and a refusal must change nothing. */
#include <string.h>

#include "target.h"
#include "wire/frame.h"

/* Whatever the frame, the reply is well formed and a repeat gets it again. `twin` gets only the accepted
 * frames, once each, and must agree: so refusals and repeats change nothing. */
static void handle(drt_engine *engine, drt_engine *twin, buffer frame) {
    uint8_t first[DRT_MAX_REPLY_BYTES], second[DRT_MAX_REPLY_BYTES];
    drt_reply reply;
    size_t length = drt_engine_handle(engine, frame.bytes, frame.size, first, sizeof first);
    size_t kept = length < sizeof first ? length : sizeof first;
    REQUIRE(drt_decode_reply(first, kept, &reply) == DRT_OK);
    REQUIRE(kept == length || reply.kind == DRT_REPLY_HELLO);
    REQUIRE(drt_engine_handle(engine, frame.bytes, frame.size, second, sizeof second) == length);
    REQUIRE(!memcmp(first, second, kept));
    if (reply.kind != DRT_REPLY_ERROR) {
        REQUIRE(drt_engine_handle(twin, frame.bytes, frame.size, second, sizeof second) == length);
        REQUIRE(!memcmp(first, second, kept));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static fixture engines[256][2];
    if (!size) {
        return 0;
    }
    fixture *pair = engines[data[0]];
    for (uint64_t i = 0; i < 2 && !pair[i].engine; i++) {
        pair[i] = engine_chosen_by(data[0], i);
    }
    drt_shape shape = drt_engine_shape(pair[0].engine);
    for (int reclaiming = 0; reclaiming < 2; reclaiming++) {
        for (size_t at = 1; at < size;) {
            size_t length = data[at++];
            buffer frame = copy_of(data + at, length == 255 || length > size - at ? size - at : length);
            at += frame.size;
            drt_reply reply;
            if (reclaiming) {
                /* Setting up is slow, so the engines are kept, and emptied for the next input. */
                drt_request request;
                drt_evidence evidence;
                drt_decode_request(&shape, frame.bytes, frame.size, &request, &evidence);
                request.kind = DRT_REQUEST_RECLAIM;
                drt_engine_execute(pair[0].engine, &request, &reply);
                drt_engine_execute(pair[1].engine, &request, &reply);
            } else {
                handle(pair[0].engine, pair[1].engine, frame);
                drt_decode_reply(frame.bytes, frame.size, &reply);
                drt_decode_hello(frame.bytes, frame.size, &(drt_shape){0});
            }
            free(frame.bytes);
        }
    }
    return 0;
}
