/* A controller that reaches the service over ZeroMQ.
 *
 *     decoder-rt serve --code color:5 --bind tcp://127.0.0.1:5555 &
 *     ./zeromq tcp://127.0.0.1:5555 */
#include <zmq.h>

#include "controller.h"

#define TIMEOUT_MS 1000
#define ATTEMPTS 4

static void *dealer;
static drt_shape shape;
static uint8_t received[DRT_MAX_REPLY_BYTES]; /* A reply to hello is longer, but starts with the shape. */
static size_t received_bytes;

static bool receive(void) {
    int length = zmq_recv(dealer, received, sizeof received, 0);
    received_bytes = (size_t)length < sizeof received ? (size_t)length : sizeof received;
    return length >= 0;
}

/* A repeat is always safe, since it gets the same reply and changes nothing. But then both replies may come,
 * so those to other requests are skipped. */
static drt_reply ask(const drt_request *request) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    size_t frame_bytes = drt_encode_request(&shape, request, frame);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (zmq_send(dealer, frame, frame_bytes, 0) < 0) {
            give_up("The request cannot be sent", zmq_strerror(zmq_errno()));
        }
        while (receive()) {
            drt_reply reply;
            if (drt_decode_reply(received, received_bytes, &reply) == DRT_OK &&
                reply.block == request->block && reply.sequence == request->sequence) {
                return reply;
            }
        }
    }
    give_up("The service did not answer", zmq_strerror(zmq_errno()));
}

int main(int argc, char **argv) {
    if (argc != 2) {
        give_up("Usage", "zeromq ENDPOINT");
    }
    void *context = zmq_ctx_new();
    dealer = zmq_socket(context, ZMQ_DEALER);
    int timeout_ms = TIMEOUT_MS, linger_ms = 0;
    if (!dealer || zmq_setsockopt(dealer, ZMQ_RCVTIMEO, &timeout_ms, sizeof timeout_ms) ||
        zmq_setsockopt(dealer, ZMQ_LINGER, &linger_ms, sizeof linger_ms) || zmq_connect(dealer, argv[1])) {
        give_up(argv[1], zmq_strerror(zmq_errno()));
    }
    ask(&(drt_request){.kind = DRT_REQUEST_HELLO});
    if (drt_decode_hello(received, received_bytes, &shape) != DRT_OK) {
        give_up("The service answered", "It is no reply to hello.");
    }
    run_one_cycle(ask, shape);
    zmq_close(dealer);
    zmq_ctx_term(context);
    return 0;
}
