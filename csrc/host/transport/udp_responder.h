/* Decides which datagram answers which. It touches no socket. protocol/udp.md is the specification. */
#ifndef DRT_UDP_RESPONDER_H
#define DRT_UDP_RESPONDER_H

#include "server/server.h"
#include "transport/udp_datagram.h"

typedef struct drt_udp_responder drt_udp_responder;

/* NULL if memory is short. */
drt_udp_responder *drt_udp_responder_new(drt_server *server);
void drt_udp_responder_free(drt_udp_responder *responder);

/* Takes any bytes at all. Writes at most drt_udp_allowance(bytes), and returns how many: 0 for no answer. */
size_t drt_udp_respond(drt_udp_responder *responder, const uint8_t *datagram, size_t bytes, uint8_t *answer);

#endif
