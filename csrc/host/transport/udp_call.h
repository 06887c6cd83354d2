/* A client's request, and its reply as the parts come in. It touches no socket. */
#ifndef DRT_UDP_CALL_H
#define DRT_UDP_CALL_H

#include "transport/udp_datagram.h"

#define DRT_UDP_MOST_FRAME_BYTES (DRT_UDP_MOST_BYTES - DRT_UDP_HEADER_BYTES)

/* It starts as all zeros but for `request.client`. Its owner frees `reply`. */
typedef struct {
    drt_udp_header request; /* Its offset is how much of the reply has come. */
    uint8_t frame[DRT_UDP_MOST_FRAME_BYTES];
    uint32_t total, checksum; /* Of the reply, once its first part has come. */
    uint8_t *reply;
    size_t capacity;
} drt_udp_call;

typedef enum {
    DRT_UDP_IGNORED,   /* The datagram is late, repeated or foreign. */
    DRT_UDP_ASK_AGAIN, /* There is a new datagram to send. */
    DRT_UDP_COMPLETE,
    DRT_UDP_NO_MEMORY,
} drt_udp_progress;

/* Gives the next request its number. The frame has at most DRT_UDP_MOST_FRAME_BYTES. */
void drt_udp_call_start(drt_udp_call *call, const uint8_t *frame, size_t frame_bytes);

/* Writes the datagram that asks for the next part, and returns its size: DRT_UDP_MOST_BYTES at most. */
size_t drt_udp_call_ask(const drt_udp_call *call, uint8_t *datagram);

/* Takes any bytes at all. */
drt_udp_progress drt_udp_call_take(drt_udp_call *call, const uint8_t *datagram, size_t bytes);

#endif
