/* A controller on the same machine as the service.
 *
 *     decoder-rt serve --code color:5 --bind shm://lab &
 *     ./shared_memory lab */
#include <string.h>

#include "controller.h"

#define TIMEOUT_NS 3000000000

static drt_shm_client *client;

static int exchange(const uint8_t *frame, size_t frame_bytes, const uint8_t **reply, size_t *reply_bytes) {
    return drt_shm_client_exchange(client, frame, frame_bytes, reply, reply_bytes, TIMEOUT_NS);
}

int main(int argc, char **argv) {
    if (argc != 2) {
        give_up("Usage", "shared_memory NAME");
    }
    int error = drt_shm_client_connect(argv[1], TIMEOUT_NS, &client);
    if (error) {
        give_up(argv[1], strerror(error));
    }
    greet_and_run_one_cycle(exchange);
    drt_shm_client_close(client);
    return 0;
}
