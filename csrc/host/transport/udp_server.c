#define _GNU_SOURCE
#include "transport/udp_server.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "system.h"
#include "transport/udp_pause.h"
#include "transport/udp_responder.h"

#define STOP_CHECK_MS 50 /* A sleeping loop wakes so often, to see whether it must stop. */
/* A poll is a system call. A microsecond or two of work outweighs it, and adds little to a round trip. */
#define SLICES_BETWEEN_POLLS 6

struct drt_udp_server {
    int socket;
    drt_server *server;
    drt_udp_responder *responder;
    _Atomic bool stopping;
};

drt_udp_server *drt_udp_server_new(int socket, drt_server *server) {
    drt_udp_server *udp = calloc(1, sizeof *udp);
    if (!udp) {
        return NULL;
    }
    udp->socket = socket;
    udp->server = server;
    udp->responder = server ? drt_udp_responder_new(server) : NULL;
    if (server && !udp->responder) {
        free(udp);
        return NULL;
    }
    return udp;
}

void drt_udp_server_free(drt_udp_server *udp) {
    drt_udp_responder_free(udp->responder);
    free(udp);
}

void drt_udp_server_stop(drt_udp_server *udp) {
    udp->stopping = true;
}

/* Gives back the frame after a header as its own reply. */
static size_t echo(const uint8_t *datagram, size_t bytes, uint8_t *answer) {
    drt_udp_header header;
    if (!drt_udp_read_header(datagram, bytes, DRT_UDP_REQUEST, &header)) {
        return 0;
    }
    header.kind = DRT_UDP_PART;
    header.total = header.length;
    return drt_udp_write(&header, datagram + DRT_UDP_HEADER_BYTES, answer);
}

/* Answers one datagram. Returns 0, or the errno value of the attempt to receive one. */
static int serve(drt_udp_server *udp) {
    uint8_t datagram[DRT_UDP_MOST_BYTES], answer[DRT_UDP_MOST_BYTES];
    struct sockaddr_storage storage;
    struct sockaddr *sender = (struct sockaddr *)&storage;
    socklen_t sender_bytes = sizeof storage;
    ssize_t received = recvfrom(udp->socket, datagram, sizeof datagram, 0, sender, &sender_bytes);
    if (received < 0) {
        return errno;
    }
    size_t bytes = udp->server ? drt_udp_respond(udp->responder, datagram, (size_t)received, answer)
                               : echo(datagram, (size_t)received, answer);
    if (bytes && sendto(udp->socket, answer, bytes, 0, sender, sender_bytes) < 0 && udp->server) {
        drt_server_count_dropped_reply(udp->server);
    }
    return 0;
}

int drt_udp_server_run(drt_udp_server *udp, uint64_t busy_ns, uint64_t awake_ns) {
    uint64_t last_work_ns = drt_now_ns();
    bool yields_are_quick = false, has_work = drt_server_has_work(udp->server);
    while (!udp->stopping) {
        int error = serve(udp);
        if (!error) {
            last_work_ns = drt_now_ns();
            has_work = drt_server_has_work(udp->server);
            continue;
        }
        if (error != EAGAIN && error != EINTR && error != ENOMEM && error != ENOBUFS) {
            return error;
        }
        if (has_work && drt_server_work(udp->server, SLICES_BETWEEN_POLLS)) {
            last_work_ns = drt_now_ns();
            has_work = drt_server_has_work(udp->server);
        }
        uint64_t idle_ns = drt_now_ns() - last_work_ns;
        if (idle_ns > awake_ns && !has_work) {
            poll(&(struct pollfd){.fd = udp->socket, .events = POLLIN}, 1, STOP_CHECK_MS);
        } else {
            drt_udp_pause(&yields_are_quick, idle_ns > busy_ns);
        }
    }
    return 0;
}
