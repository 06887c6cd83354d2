/* A controller that reaches the service by UDP. The library repeats what the network loses.
 *
 *     decoder-rt serve --code color:5 --bind udp://127.0.0.1:5555 &
 *     ./udp 127.0.0.1 5555 */
#include <stdlib.h>
#include <string.h>

#include "controller.h"

#define TIMEOUT_NS 3000000000

static drt_udp_client *client;

static int exchange(const uint8_t *frame, size_t frame_bytes, const uint8_t **reply, size_t *reply_bytes) {
    return drt_udp_client_exchange(client, frame, frame_bytes, reply, reply_bytes, TIMEOUT_NS);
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
    greet_and_run_one_cycle(exchange);
    drt_udp_client_close(client);
    return 0;
}
