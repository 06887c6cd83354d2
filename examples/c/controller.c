#include "controller.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

void give_up(const char *subject, const char *reason) {
    fprintf(stderr, "%s: %s\n", subject, reason);
    exit(1);
}

/* The hardware's place. This one has an error that lights check 0, which is an X check, and no other fault.
 */
static void measure(uint32_t checks, drt_bits *syndrome, drt_bits *flags) {
    *syndrome = (drt_bits){{checks & DRT_X ? 1 : 0}};
    *flags = (drt_bits){{0}};
}

static void print_qubits(const char *pauli, const drt_bits *mask, uint32_t qubits) {
    printf("apply %s to:", pauli);
    for (uint32_t qubit = 0; qubit < qubits; qubit++) {
        if (mask->word[qubit / 64] >> qubit % 64 & 1) {
            printf(" %u", (unsigned)qubit);
        }
    }
    printf("\n");
}

static drt_reply send_next(ask_function *ask, drt_request *request, drt_request_kind kind, uint32_t option) {
    request->kind = kind;
    request->option = option;
    drt_reply reply = ask(request);
    if (reply.kind == DRT_REPLY_ERROR) {
        give_up("The request was refused", drt_status_message((drt_status)reply.status));
    }
    request->sequence++;
    return reply;
}

void run_one_cycle(ask_function *ask, drt_shape shape) {
    /* Clients of one service must choose different block numbers. */
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    drt_request request = {0};
    request.block = (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;

    drt_reply reply = send_next(ask, &request, DRT_REQUEST_OPEN, DRT_APPLIED);
    unsigned rounds = 0;
    for (; reply.kind == DRT_REPLY_MEASURE; rounds++) {
        measure(reply.checks, &request.bits, &request.flags);
        reply = send_next(ask, &request, DRT_REQUEST_ROUND, reply.checks);
    }
    printf("rounds: %u\n", rounds);
    print_qubits("X", &reply.x, shape.qubits);
    print_qubits("Z", &reply.z, shape.qubits);
    send_next(ask, &request, DRT_REQUEST_CLOSE, 0);
}

static exchange_function *service;
static drt_shape service_shape;

static size_t send_to_service(const drt_request *request, const uint8_t **reply) {
    uint8_t frame[DRT_MAX_REQUEST_BYTES];
    size_t frame_bytes = drt_encode_request(&service_shape, request, frame), reply_bytes;
    int error = service(frame, frame_bytes, reply, &reply_bytes);
    if (error) {
        give_up("The service did not answer", strerror(error));
    }
    return reply_bytes;
}

static drt_reply ask_service(const drt_request *request) {
    const uint8_t *frame;
    size_t frame_bytes = send_to_service(request, &frame);
    drt_reply reply;
    if (drt_decode_reply(frame, frame_bytes, &reply) != DRT_OK) {
        give_up("The service answered", "It is no reply.");
    }
    return reply;
}

void greet_and_run_one_cycle(exchange_function *exchange) {
    service = exchange;
    const uint8_t *hello;
    size_t hello_bytes = send_to_service(&(drt_request){.kind = DRT_REQUEST_HELLO}, &hello);
    if (drt_decode_hello(hello, hello_bytes, &service_shape) != DRT_OK) {
        give_up("The service answered", "It is no reply to hello.");
    }
    run_one_cycle(ask_service, service_shape);
}
