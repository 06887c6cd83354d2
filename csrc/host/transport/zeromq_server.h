/* Serves frames on a ROUTER socket. libzmq comes inside pyzmq, without its header, so Python makes the socket
 * and passes it here with the addresses of the three functions that the loop needs. */
#ifndef DRT_ZEROMQ_SERVER_H
#define DRT_ZEROMQ_SERVER_H

#include "server/server.h"

/* cffi: begin */

#define DRT_MAX_ENVELOPE_PARTS 8

typedef struct {
    int (*recv)(void *socket, void *buffer, size_t capacity, int flags);
    int (*send)(void *socket, const void *buffer, size_t bytes, int flags);
    int (*getsockopt)(void *socket, int option, void *value, size_t *value_bytes);
    void *socket;       /* With ZMQ_ROUTER_MANDATORY, and a ZMQ_RCVTIMEO. */
    drt_server *server; /* NULL echoes every frame, which measures the transport alone. */
    uint8_t *reply;     /* With the room that the server asks for. */
    uint64_t dropped_replies;
    int last_drop_error; /* The errno value of the latest reply that was dropped. */
    /* At first false. Once the server has no idle work, the loop asks again only after its next request. */
    bool has_no_work;
} drt_zeromq_server;

/* Answers requests for about so long, or until the socket's time-out or a signal ends a wait.
 * Returns 0, or libzmq's errno value if the socket has failed. */
int drt_zeromq_server_run(drt_zeromq_server *zeromq, uint64_t duration_ns);

/* cffi: end */

#endif
