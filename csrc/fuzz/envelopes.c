/* Multipart messages into the ZeroMQ loop, from a socket that reads them out of the input. Each part has two
 * bytes in front: what happens to it, and the low bits of its length.
 *
 * Each message must be read to its end, and get one whole reply or be counted as dropped. */
#include <errno.h>
#include <string.h>

#include "target.h"
#include "transport/zeromq_server.h"

enum { MORE_FOLLOWS = 1, IS_LONG = 2, INTERRUPTED = 4, PEER_HAS_GONE = 8, NO_MEMORY = 16 };
enum { ZMQ_DONTWAIT = 1, ZMQ_SNDMORE = 2 };

typedef struct {
    const uint8_t *at;
    size_t left;
    uint8_t events; /* Of the latest part. */
    bool is_receiving, was_interrupted;
    size_t requests, replies, parts_sent;
} fake_socket;

static int fail_with(int error) {
    errno = error;
    return -1;
}

/* Once the input has ended, a message that is still open gets an empty last part. */
static int fake_recv(void *socket, void *destination, size_t capacity, int flags) {
    fake_socket *fake = socket;
    REQUIRE((!flags || (flags == ZMQ_DONTWAIT && !fake->is_receiving)) && !fake->parts_sent);
    if (fake->left < 2) {
        bool was_receiving = fake->is_receiving;
        fake->is_receiving = false;
        return was_receiving ? 0 : fail_with(EAGAIN);
    }
    if (fake->at[0] & INTERRUPTED && !fake->was_interrupted) {
        fake->was_interrupted = true;
        return fail_with(EINTR);
    }
    fake->was_interrupted = false;
    fake->events = fake->at[0];
    size_t length = fake->at[1] + (fake->events & IS_LONG ? 256u : 0u);
    length = length < fake->left - 2 ? length : fake->left - 2;
    memcpy(destination, fake->at + 2, length < capacity ? length : capacity);
    fake->at += 2 + length;
    fake->left -= 2 + length;
    fake->requests += !fake->is_receiving;
    fake->is_receiving = !fake->is_receiving || fake->events & MORE_FOLLOWS;
    return (int)length;
}

static int fake_getsockopt(void *socket, int option, void *value, size_t *bytes) {
    REQUIRE(option && *bytes == sizeof(int));
    *(int *)value = ((fake_socket *)socket)->is_receiving;
    return 0;
}

static int fake_send(void *socket, const void *bytes, size_t length, int flags) {
    fake_socket *fake = socket;
    REQUIRE(!fake->is_receiving);
    if (!fake->parts_sent && fake->events & PEER_HAS_GONE) {
        fake->replies++;
        return fail_with(EHOSTUNREACH);
    }
    if (fake->parts_sent && length && fake->events & NO_MEMORY) {
        return fail_with(ENOMEM);
    }
    free(copy_of(bytes, length).bytes);
    REQUIRE(++fake->parts_sent <= DRT_MAX_ENVELOPE_PARTS + 2);
    if (!(flags & ZMQ_SNDMORE)) {
        fake->parts_sent = 0;
        fake->replies++;
    }
    return (int)length;
}

/* Whatever its shape, each message is read to its end, and gets one whole reply or is counted as dropped. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static fixture made;
    if (!made.engine) {
        made = engine_chosen_by(0, 1);
    }
    drt_engine_close_all(made.engine);
    drt_server *server = drt_server_new(made.engine);
    fake_socket fake = {.at = data, .left = size};
    drt_zeromq_server zeromq = {.recv = fake_recv,
                                .send = fake_send,
                                .getsockopt = fake_getsockopt,
                                .socket = &fake,
                                .server = server,
                                .reply = malloc(drt_server_max_reply_bytes(server))};
    while (fake.left >= 2) {
        REQUIRE(drt_zeromq_server_run(&zeromq, UINT64_MAX) == 0);
    }
    REQUIRE(fake.replies == fake.requests && !fake.parts_sent && !fake.is_receiving);
    free(zeromq.reply);
    drt_server_free(server);
    return 0;
}
