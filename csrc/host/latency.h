/* Timing loops, so that no interpreter lies between a clock and what it times. */
#ifndef DRT_LATENCY_H
#define DRT_LATENCY_H

#include "decoder_rt.h"

/* cffi: begin */

/* Frames lie end to end. Times count from the start of the call. Each array has `count` elements. */
typedef struct {
    size_t count;
    const uint8_t *requests;
    const uint32_t *request_bytes;
    const int64_t *due_ns; /* No request is sent before its time, nor before the reply to the last. */
    int64_t *sent_ns;
    int64_t *answered_ns;
    uint8_t *replies; /* Room for DRT_MAX_REPLY_BYTES each. */
    uint32_t *reply_bytes;
} drt_timed_stream;

/* Each returns 0 or an errno value: EMSGSIZE for a longer reply, or one from the client. */
int drt_time_engine(drt_engine *engine, const drt_timed_stream *stream);
int drt_time_shm(drt_shm_client *client, uint64_t timeout_ns, const drt_timed_stream *stream);
int drt_time_udp(drt_udp_client *client, uint64_t timeout_ns, const drt_timed_stream *stream);

/* cffi: end */

#endif
