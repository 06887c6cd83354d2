/* Datagrams into the service's responder and into a client's call. An input is a list of datagrams, each
 * after two bytes: what happens to it, and the low bits of its length.
 *
 * No answer may exceed its allowance, two services may not answer each other for ever, and each call
 * must end with a whole reply. */
#include <string.h>

#include "target.h"
#include "transport/udp_call.h"
#include "transport/udp_responder.h"

enum { IS_LONG = 1, IS_A_CALL = 2, IS_FOR_THE_CLIENT = 4 };

#define CLIENT 1

/* Whatever the datagram, the answer keeps to its allowance. The buffer is no larger. */
static buffer respond(drt_udp_responder *responder, buffer datagram) {
    size_t allowed = drt_udp_allowance(datagram.size);
    buffer answer = {malloc(allowed), 0};
    answer.size = drt_udp_respond(responder, datagram.bytes, datagram.size, answer.bytes);
    REQUIRE(answer.size <= allowed);
    return answer;
}

/* Two services that are set on each other fall silent. */
static void bounce(drt_udp_responder *responder, buffer datagram) {
    buffer latest = copy_of(datagram.bytes, datagram.size);
    for (int hops = 0; latest.size; hops++) {
        REQUIRE(hops < 4);
        buffer answer = respond(responder, latest);
        free(latest.bytes);
        latest = answer;
    }
    free(latest.bytes);
}

/* A call of any frame ends with a whole reply, even if each answer comes twice. */
static void call_through(drt_udp_responder *responder, buffer frame, uint64_t client) {
    drt_udp_call call = {.request.client = client};
    drt_udp_call_start(&call, frame.bytes, frame.size);
    drt_udp_progress progress = DRT_UDP_ASK_AGAIN;
    while (progress == DRT_UDP_ASK_AGAIN) {
        uint8_t datagram[DRT_UDP_MOST_BYTES];
        buffer answer = respond(responder, (buffer){datagram, drt_udp_call_ask(&call, datagram)});
        progress = drt_udp_call_take(&call, answer.bytes, answer.size);
        REQUIRE(drt_udp_call_take(&call, answer.bytes, answer.size) == DRT_UDP_IGNORED);
        free(answer.bytes);
    }
    drt_reply reply;
    REQUIRE(progress == DRT_UDP_COMPLETE && drt_decode_reply(call.reply, call.total, &reply) == DRT_OK);
    free(call.reply);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static fixture made;
    if (!made.engine) {
        made = engine_chosen_by(0, 1);
    }
    drt_engine_close_all(made.engine);
    drt_server *server = drt_server_new(made.engine);
    /* Calls have a responder of their own, so that no other datagram can pass for theirs. */
    drt_udp_responder *for_any = drt_udp_responder_new(server), *for_calls = drt_udp_responder_new(server);
    drt_udp_call waiting = {.request.client = CLIENT};
    drt_udp_call_start(&waiting, NULL, 0);
    for (size_t at = 0; at + 2 <= size;) {
        uint8_t events = data[at];
        size_t length = data[at + 1] + (events & IS_LONG ? 256u : 0u);
        at += 2;
        buffer datagram = copy_of(data + at, length < size - at ? length : size - at);
        at += datagram.size;
        if (events & IS_A_CALL) {
            call_through(for_calls, datagram, at);
        } else if (!(events & IS_FOR_THE_CLIENT)) {
            bounce(for_any, datagram);
        } else if (drt_udp_call_take(&waiting, datagram.bytes, datagram.size) == DRT_UDP_COMPLETE) {
            free(copy_of(waiting.reply, waiting.total).bytes);
            drt_udp_call_start(&waiting, NULL, 0);
        }
        free(datagram.bytes);
    }
    free(waiting.reply);
    drt_udp_responder_free(for_any);
    drt_udp_responder_free(for_calls);
    drt_server_free(server);
    return 0;
}
