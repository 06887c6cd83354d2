#include "transport/zeromq_server.h"

#include <errno.h>
#include <sched.h>

#include "system.h"

/* From zmq.h. They are part of libzmq's stable binary interface. */
enum { ZMQ_DONTWAIT = 1, ZMQ_SNDMORE = 2, ZMQ_RCVMORE = 13 };

/* One byte more than the limit, so that an oversized part is seen as one. A routing id has at most 255. */
#define PART_CAPACITY (DRT_MAX_REQUEST_BYTES + 1)
#define KEPT_PARTS (DRT_MAX_ENVELOPE_PARTS + 2) /* An envelope, a frame, and one that is too many. */

/* A poll takes system calls. A few microseconds of work outweigh them, and add little to a round trip. */
#define SLICES_BETWEEN_POLLS 16

typedef struct {
    size_t length;
    uint8_t bytes[PART_CAPACITY];
} part;

typedef struct {
    part peer;
    size_t count; /* Up to KEPT_PARTS. Any further parts overwrite the last. */
    part parts[KEPT_PARTS];
} message;

/* libzmq cuts a part to the capacity, and returns its whole length. */
static int receive_part(const drt_zeromq_server *zeromq, part *received, int flags) {
    int length = zeromq->recv(zeromq->socket, received->bytes, PART_CAPACITY, flags);
    if (length < 0) {
        return errno;
    }
    received->length = length < PART_CAPACITY ? (size_t)length : PART_CAPACITY;
    return 0;
}

/* A message arrives whole, so no part after the peer's id can keep the loop waiting. */
static int receive_rest(const drt_zeromq_server *zeromq, message *request) {
    request->count = 0;
    for (int more = 1; more;) {
        if (request->count < KEPT_PARTS) {
            request->count++;
        }
        int error;
        do {
            error = receive_part(zeromq, &request->parts[request->count - 1], 0);
        } while (error == EINTR);
        if (error) {
            return error;
        }
        if (zeromq->getsockopt(zeromq->socket, ZMQ_RCVMORE, &more, &(size_t){sizeof more})) {
            return errno;
        }
    }
    return 0;
}

/* The number of parts in the envelope, which ends at an empty one. 0 if there is no valid envelope. */
static size_t envelope_parts(const message *request) {
    for (size_t at = 0; request->count > 1 && at < request->count && at < DRT_MAX_ENVELOPE_PARTS; at++) {
        if (request->parts[at].length > DRT_MAX_REQUEST_BYTES) {
            return 0;
        }
        if (request->parts[at].length == 0) {
            return at + 1;
        }
    }
    return 0;
}

static int send_part(const drt_zeromq_server *zeromq, const uint8_t *bytes, size_t length, int more) {
    while (zeromq->send(zeromq->socket, bytes, length, ZMQ_DONTWAIT | more) < 0) {
        if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

/* A peer that has gone or does not read makes the first part fail, and only a lack of memory a later one. */
static int send_reply(const drt_zeromq_server *zeromq, const message *request, size_t envelope,
                      const uint8_t *reply, size_t reply_bytes) {
    int error = send_part(zeromq, request->peer.bytes, request->peer.length, ZMQ_SNDMORE);
    if (error) {
        return error;
    }
    for (size_t at = 0; at < envelope && !error; at++) {
        error = send_part(zeromq, request->parts[at].bytes, request->parts[at].length, ZMQ_SNDMORE);
    }
    if (!error) {
        error = send_part(zeromq, reply, reply_bytes, 0);
    }
    if (error) {
        /* Ends the message, or the next reply would go to this peer. An empty part needs no memory. */
        send_part(zeromq, reply, 0, 0);
    }
    return error;
}

static int answer(drt_zeromq_server *zeromq, const message *request) {
    size_t envelope = envelope_parts(request);
    /* For a message of any other shape the frame is empty, which the engine refuses as malformed. */
    const uint8_t *frame = request->parts[envelope].bytes, *reply = frame;
    size_t frame_bytes = request->count == envelope + 1 ? request->parts[envelope].length : 0;
    size_t reply_bytes = frame_bytes;
    if (zeromq->server) {
        reply = zeromq->reply;
        reply_bytes = drt_server_handle(zeromq->server, frame, frame_bytes, zeromq->reply);
    }
    int error = send_reply(zeromq, request, envelope, reply, reply_bytes);
    if (error != EAGAIN && error != EHOSTUNREACH && error != ENOMEM) {
        return error;
    }
    zeromq->dropped_replies++;
    zeromq->last_drop_error = error;
    if (zeromq->server) {
        drt_server_count_dropped_reply(zeromq->server);
    }
    return 0;
}

int drt_zeromq_server_run(drt_zeromq_server *zeromq, uint64_t duration_ns) {
    uint64_t start_ns = drt_now_ns();
    message request;
    do {
        bool has_work = !zeromq->has_no_work && drt_server_has_work(zeromq->server);
        zeromq->has_no_work = !has_work;
        int error = receive_part(zeromq, &request.peer, has_work ? ZMQ_DONTWAIT : 0);
        if (error == EAGAIN && has_work) {
            if (!drt_server_work(zeromq->server, SLICES_BETWEEN_POLLS)) {
                sched_yield();
            }
            continue;
        }
        if (error) {
            return error == EAGAIN || error == EINTR ? 0 : error;
        }
        error = receive_rest(zeromq, &request);
        if (!error) {
            error = answer(zeromq, &request);
        }
        if (error) {
            return error;
        }
        zeromq->has_no_work = false;
    } while (drt_now_ns() - start_ns < duration_ns);
    return 0;
}
