/* The UDP client of decoder_rt.h: the socket, the waiting and the repeats. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "system.h"
#include "transport/udp_call.h"
#include "transport/udp_pause.h"

#define MILLISECOND_NS UINT64_C(1000000)
#define BUSY_NS 50000 /* Then it lets other threads run, in case the service is waiting for this core. */
#define FIRST_PATIENCE_NS MILLISECOND_NS /* Far above a round trip in a lab. It polls for so long. */
#define MOST_PATIENCE_NS (100 * MILLISECOND_NS)

struct drt_udp_client {
    int socket;
    drt_udp_call call;
    bool yields_are_quick;
    bool unfinished; /* The call has no whole reply yet, so an exchange of the same frame goes on with it. */
    int trouble;     /* The errno value of the network's latest complaint about this request, or 0. */
    uint64_t sent_ns, patience_ns; /* The datagram goes again after their sum. */
};

static int open_socket(const struct addrinfo *address, int *made) {
    *made = socket(address->ai_family, SOCK_DGRAM, 0);
    bool failed = *made < 0 || fcntl(*made, F_SETFD, FD_CLOEXEC) || fcntl(*made, F_SETFL, O_NONBLOCK) ||
                  connect(*made, address->ai_addr, address->ai_addrlen);
    return failed ? errno : 0;
}

int drt_udp_client_connect(const char *host, uint16_t port, drt_udp_client **client) {
    if (!host || !port) {
        return EINVAL;
    }
    char port_text[sizeof "65535"];
    snprintf(port_text, sizeof port_text, "%u", (unsigned)port);
    struct addrinfo wanted = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *address;
    int failure = getaddrinfo(host, port_text, &wanted, &address);
    if (failure) {
        return failure == EAI_SYSTEM ? errno : failure == EAI_MEMORY ? ENOMEM : ENOENT;
    }
    drt_udp_client *made = calloc(1, sizeof *made);
    int error = made ? open_socket(address, &made->socket) : ENOMEM;
    freeaddrinfo(address);
    if (!error && getentropy(&made->call.request.client, sizeof made->call.request.client)) {
        error = errno;
    }
    if (error) {
        drt_udp_client_close(made);
        return error;
    }
    *client = made;
    return 0;
}

void drt_udp_client_close(drt_udp_client *client) {
    if (client) {
        if (client->socket >= 0) {
            close(client->socket);
        }
        free(client->call.reply);
        free(client);
    }
}

/* No failure of the network is final: the service may be restarting, or a cable be plugged in again. */
static void note_trouble(drt_udp_client *client) {
    if (errno != EAGAIN && errno != EINTR) {
        client->trouble = errno;
    }
}

static void ask(drt_udp_client *client, uint64_t patience_ns) {
    uint8_t datagram[DRT_UDP_MOST_BYTES];
    if (send(client->socket, datagram, drt_udp_call_ask(&client->call, datagram), 0) < 0) {
        note_trouble(client);
    }
    client->sent_ns = drt_now_ns();
    client->patience_ns = patience_ns < MOST_PATIENCE_NS ? patience_ns : MOST_PATIENCE_NS;
}

static drt_udp_progress listen_once(drt_udp_client *client) {
    uint8_t datagram[DRT_UDP_MOST_BYTES];
    ssize_t bytes = recv(client->socket, datagram, sizeof datagram, 0);
    if (bytes < 0) {
        note_trouble(client);
        return DRT_UDP_IGNORED;
    }
    return drt_udp_call_take(&client->call, datagram, (size_t)bytes);
}

/* Between two attempts to receive: repeats the datagram if that is due, or else waits a little. */
static void repeat_or_wait(drt_udp_client *client, uint64_t now_ns, uint64_t left_ns) {
    uint64_t waited_ns = now_ns - client->sent_ns;
    if (waited_ns >= client->patience_ns) {
        ask(client, 2 * client->patience_ns);
    } else if (client->patience_ns > FIRST_PATIENCE_NS) {
        uint64_t until_repeat_ns = client->patience_ns - waited_ns;
        uint64_t sleep_ns = until_repeat_ns < left_ns ? until_repeat_ns : left_ns;
        int sleep_ms = (int)((sleep_ns + MILLISECOND_NS - 1) / MILLISECOND_NS);
        poll(&(struct pollfd){.fd = client->socket, .events = POLLIN}, 1, sleep_ms);
    } else {
        drt_udp_pause(&client->yields_are_quick, waited_ns > BUSY_NS);
    }
}

static bool is_being_asked(const drt_udp_client *client, const uint8_t *frame, size_t frame_bytes) {
    return client->unfinished && client->call.request.length == frame_bytes &&
           (!frame_bytes || !memcmp(client->call.frame, frame, frame_bytes));
}

int drt_udp_client_exchange(drt_udp_client *client, const uint8_t *frame, size_t frame_bytes,
                            const uint8_t **reply, size_t *reply_bytes, uint64_t timeout_ns) {
    if (frame_bytes > DRT_UDP_MOST_FRAME_BYTES) {
        return EMSGSIZE;
    }
    uint64_t start_ns = drt_now_ns();
    if (!is_being_asked(client, frame, frame_bytes)) {
        drt_udp_call_start(&client->call, frame, frame_bytes);
        client->unfinished = true;
        client->trouble = 0;
        ask(client, FIRST_PATIENCE_NS);
    }
    for (;;) {
        drt_udp_progress progress = listen_once(client);
        if (progress == DRT_UDP_COMPLETE) {
            client->unfinished = false;
            *reply = client->call.reply;
            *reply_bytes = client->call.total;
            return 0;
        }
        if (progress == DRT_UDP_NO_MEMORY) {
            return ENOMEM;
        }
        if (progress == DRT_UDP_ASK_AGAIN) {
            client->trouble = 0;
            ask(client, FIRST_PATIENCE_NS);
        }
        uint64_t now_ns = drt_now_ns(), spent_ns = now_ns - start_ns;
        repeat_or_wait(client, now_ns, spent_ns < timeout_ns ? timeout_ns - spent_ns : 0);
        if (spent_ns >= timeout_ns) {
            return client->trouble ? client->trouble : ETIMEDOUT;
        }
    }
}
