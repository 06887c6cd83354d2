/* A controller on the same machine as the service.
 *
 *     decoder-rt serve --code color:5 --bind shm://lab &
 *     ./shared_memory lab */
#include <string.h>

#include "controller.h"

#define TIMEOUT_NS 3000000000

static drt_shm_client *client;
static drt_shape shape;

static size_t exchange(const drt_request *request, const uint8_t **reply) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    size_t frame_bytes = drt_encode_request(&shape, request, frame), reply_bytes;
    int error = drt_shm_client_exchange(client, frame, frame_bytes, reply, &reply_bytes, TIMEOUT_NS);
    if (error) {
        give_up("The service did not answer", strerror(error));
    }
    return reply_bytes;
}

static drt_reply ask(const drt_request *request) {
    const uint8_t *frame;
    size_t frame_bytes = exchange(request, &frame);
    drt_reply reply;
    if (drt_decode_reply(frame, frame_bytes, &reply) != DRT_OK) {
        give_up("The service answered", "It is no reply.");
    }
    return reply;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        give_up("Usage", "shared_memory NAME");
    }
    int error = drt_shm_client_connect(argv[1], TIMEOUT_NS, &client);
    if (error) {
        give_up(argv[1], strerror(error));
    }
    const uint8_t *hello;
    size_t hello_bytes = exchange(&(drt_request){.kind = DRT_REQUEST_HELLO}, &hello);
    if (drt_decode_hello(hello, hello_bytes, &shape) != DRT_OK) {
        give_up("The service answered", "It is no reply to hello.");
    }
    run_one_cycle(ask, shape);
    drt_shm_client_close(client);
    return 0;
}
