/* A controller that reaches the service by UDP. The library repeats what the network loses.
 *
 *     decoder-rt serve --code color:5 --bind udp://127.0.0.1:5555 &
 *     ./udp 127.0.0.1 5555 */
#include <stdlib.h>
#include <string.h>

#include "controller.h"

#define TIMEOUT_NS 3000000000

static drt_udp_client *client;
static drt_shape shape;

static size_t exchange(const drt_request *request, const uint8_t **reply) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    size_t frame_bytes = drt_encode_request(&shape, request, frame), reply_bytes;
    int error = drt_udp_client_exchange(client, frame, frame_bytes, reply, &reply_bytes, TIMEOUT_NS);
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
    char *end = NULL;
    long port = argc == 3 ? strtol(argv[2], &end, 10) : 0;
    if (port < 1 || port > UINT16_MAX || *end) {
        give_up("Usage", "udp HOST PORT");
    }
    int error = drt_udp_client_connect(argv[1], (uint16_t)port, &client);
    if (error) {
        give_up(argv[1], strerror(error));
    }
    const uint8_t *hello;
    size_t hello_bytes = exchange(&(drt_request){.kind = DRT_REQUEST_HELLO}, &hello);
    if (drt_decode_hello(hello, hello_bytes, &shape) != DRT_OK) {
        give_up("The service answered", "It is no reply to hello.");
    }
    run_one_cycle(ask, shape);
    drt_udp_client_close(client);
    return 0;
}
