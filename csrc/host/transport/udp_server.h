/* Serves frames on a UDP socket, from a polling loop. */
#ifndef DRT_UDP_SERVER_H
#define DRT_UDP_SERVER_H

#include "server/server.h"

/* cffi: begin */

typedef struct drt_udp_server drt_udp_server;

/* The socket is bound and does not block, and stays the caller's. With `server` NULL every request is echoed,
 * which measures the transport alone. NULL if memory is short. */
drt_udp_server *drt_udp_server_new(int socket, drt_server *server);
void drt_udp_server_free(drt_udp_server *udp);

/* Polls until drt_udp_server_stop. After the last datagram it keeps its core for up to `busy_ns`, then lets
 * other threads run between polls until `awake_ns`, and then sleeps until the next datagram. Returns 0, or an
 * errno value if the socket has failed. */
int drt_udp_server_run(drt_udp_server *udp, uint64_t busy_ns, uint64_t awake_ns);

/* For another thread. */
void drt_udp_server_stop(drt_udp_server *udp);

/* cffi: end */

#endif
