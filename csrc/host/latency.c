#include "latency.h"

#include <errno.h>
#include <string.h>

#include "server/server.h"
#include "system.h"

/* Spins, since a sleep would wake late. Meanwhile an engine, if any, works as it would in a service. */
static int64_t wait_until(drt_engine *engine, uint64_t start_ns, int64_t due_ns) {
    bool has_work = engine != NULL;
    int64_t now_ns;
    while ((now_ns = (int64_t)(drt_now_ns() - start_ns)) < due_ns) {
        has_work = has_work && drt_engine_work(engine, DRT_STEPS_IN_A_SLICE);
    }
    return now_ns;
}

/* Takes the page faults of the outputs before the clock starts. */
static void touch_outputs(const drt_timed_stream *stream) {
    memset(stream->sent_ns, 0, stream->count * sizeof *stream->sent_ns);
    memset(stream->answered_ns, 0, stream->count * sizeof *stream->answered_ns);
    memset(stream->reply_bytes, 0, stream->count * sizeof *stream->reply_bytes);
    memset(stream->replies, 0, stream->count * DRT_MAX_REPLY_BYTES);
}

/* Drives whichever of the first three is not NULL. */
static int time_stream(drt_engine *engine, drt_shm_client *shm, drt_udp_client *udp, uint64_t timeout_ns,
                       const drt_timed_stream *stream) {
    uint8_t scratch[DRT_MAX_REPLY_BYTES], *kept = stream->replies;
    const uint8_t *request = stream->requests;
    touch_outputs(stream);
    uint64_t start_ns = drt_now_ns();
    for (size_t i = 0; i < stream->count; i++) {
        const uint8_t *reply = scratch;
        size_t request_bytes = stream->request_bytes[i], reply_bytes = 0;
        int error = 0;
        int64_t sent_ns = wait_until(engine, start_ns, stream->due_ns[i]);
        if (engine) {
            reply_bytes = drt_engine_handle(engine, request, request_bytes, scratch, sizeof scratch);
        } else if (shm) {
            error = drt_shm_client_exchange(shm, request, request_bytes, &reply, &reply_bytes, timeout_ns);
        } else {
            error = drt_udp_client_exchange(udp, request, request_bytes, &reply, &reply_bytes, timeout_ns);
        }
        stream->answered_ns[i] = (int64_t)(drt_now_ns() - start_ns);
        if (error || reply_bytes > DRT_MAX_REPLY_BYTES) {
            return error ? error : EMSGSIZE;
        }
        stream->sent_ns[i] = sent_ns;
        stream->reply_bytes[i] = (uint32_t)reply_bytes;
        memcpy(kept, reply, reply_bytes);
        kept += reply_bytes;
        request += request_bytes;
    }
    return 0;
}

int drt_time_engine(drt_engine *engine, const drt_timed_stream *stream) {
    return time_stream(engine, NULL, NULL, 0, stream);
}

int drt_time_shm(drt_shm_client *client, uint64_t timeout_ns, const drt_timed_stream *stream) {
    return time_stream(NULL, client, NULL, timeout_ns, stream);
}

int drt_time_udp(drt_udp_client *client, uint64_t timeout_ns, const drt_timed_stream *stream) {
    return time_stream(NULL, NULL, client, timeout_ns, stream);
}
