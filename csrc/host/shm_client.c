#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "shm_region.h"
#include "system.h"

#define POLLS_BETWEEN_CLOCKS 64
#define BUSY_NS 50000
#define AWAKE_NS 5000000
#define SLEEP_NS 100000
#define LIFE_CHECK_NS 10000000
#define MAX_REPLY_BYTES (UINT32_C(1) << 28)

struct drt_shm_client {
    drt_shm_writer requests;
    drt_shm_reader replies;
    uint64_t unanswered;
    uint8_t *reply;
    size_t reply_capacity;
    uint64_t silent_since_ns; /* 0 if a reply has come since the last look at the clock. */
    drt_shm_region *region;
    int file;
    uint32_t channel;
    uint32_t session; /* 0 until the service has accepted it. */
};

typedef struct {
    uint64_t timeout_ns, started_ns;
    uint32_t polls;
} wait_state;

static bool is_connected(const drt_shm_client *client) {
    return drt_byte_is_locked(client->file, DRT_SHM_SERVICE_LOCK) &&
           (!client->session || client->region->accepted[client->channel] == client->session);
}

/* Passes the time between two polls. Returns 0 to poll again. A quick reply needs no look at the clock. */
static int keep_waiting(drt_shm_client *client, wait_state *wait) {
    if (wait->timeout_ns && ++wait->polls % POLLS_BETWEEN_CLOCKS) {
        drt_relax();
        return 0;
    }
    uint64_t now_ns = drt_now_ns();
    wait->started_ns = wait->started_ns ? wait->started_ns : now_ns;
    if (!client->silent_since_ns) {
        client->silent_since_ns = now_ns;
    } else if (now_ns - client->silent_since_ns > LIFE_CHECK_NS) {
        if (!is_connected(client)) {
            return ECONNRESET;
        }
        client->silent_since_ns = now_ns;
    }
    uint64_t waited_ns = now_ns - wait->started_ns;
    if (waited_ns >= wait->timeout_ns) {
        return ETIMEDOUT;
    }
    if (waited_ns > AWAKE_NS) {
        drt_sleep_ns(SLEEP_NS);
    } else if (waited_ns > BUSY_NS) {
        sched_yield();
    }
    return 0;
}

static int map_region(drt_shm_client *client) {
    struct stat status;
    if (fstat(client->file, &status)) {
        return errno;
    }
    if (status.st_uid != geteuid()) {
        return EACCES;
    }
    if (!status.st_size || !is_connected(client)) {
        return ECONNREFUSED;
    }
    if ((uint64_t)status.st_size < sizeof *client->region) {
        return EPROTO;
    }
    void *region = mmap(NULL, sizeof *client->region, PROT_READ | PROT_WRITE, MAP_SHARED, client->file, 0);
    if (region == MAP_FAILED) {
        return errno;
    }
    client->region = region;
    uint64_t magic = client->region->magic;
    client->reply_capacity = client->region->max_reply_bytes;
    if (magic != DRT_SHM_MAGIC || client->region->version != DRT_SHM_VERSION ||
        client->reply_capacity > MAX_REPLY_BYTES) {
        return magic ? EPROTO : ECONNREFUSED;
    }
    client->reply = malloc(client->reply_capacity + DRT_SHM_CELL_DATA_BYTES);
    return client->reply ? 0 : ENOMEM;
}

static int claim_channel(drt_shm_client *client, wait_state *wait) {
    int error;
    while ((error = drt_lock_byte(client->file, DRT_SHM_SERVICE_LOCK + 1 + client->channel))) {
        if (error != EBUSY || ++client->channel == DRT_SHM_CHANNELS) {
            return error;
        }
    }
    drt_shm_region *region = client->region;
    uint32_t session = region->requested[client->channel] + 1;
    while (!session || session == region->accepted[client->channel]) {
        session++;
    }
    region->requested[client->channel] = session;
    while (region->accepted[client->channel] != session) {
        if ((error = keep_waiting(client, wait))) {
            return error;
        }
    }
    client->session = session;
    drt_shm_channel *channel = &region->channels[client->channel];
    client->requests.ring = &channel->requests;
    client->replies.ring = &channel->replies;
    /* Takes the page faults now, and not during the first messages. */
    for (size_t at = 0; at < sizeof *channel; at += 4096) {
        (void)((const volatile uint8_t *)channel)[at];
    }
    return 0;
}

int drt_shm_client_connect(const char *name, uint64_t timeout_ns, drt_shm_client **client) {
    char path[DRT_SHM_PATH_BYTES];
    *client = NULL;
    int error = drt_shm_path(name, path);
    if (error) {
        return error;
    }
    drt_shm_client *made = calloc(1, sizeof *made);
    if (!made) {
        return ENOMEM;
    }
    if ((made->file = shm_open(path, O_RDWR, 0)) < 0) {
        error = errno == ENOENT ? ECONNREFUSED : errno;
        free(made);
        return error;
    }
    if ((error = map_region(made)) ||
        (error = claim_channel(made, &(wait_state){.timeout_ns = timeout_ns}))) {
        drt_shm_client_close(made);
        return error;
    }
    *client = made;
    return 0;
}

void drt_shm_client_close(drt_shm_client *client) {
    if (client) {
        if (client->region) {
            munmap(client->region, sizeof *client->region);
        }
        close(client->file);
        free(client->reply);
        free(client);
    }
}

static int send_frame(drt_shm_client *client, const uint8_t *frame, size_t frame_bytes, wait_state *wait) {
    /* The service needs no more than this of an oversized frame to refuse it. */
    size_t bytes = frame_bytes > DRT_MAX_REQUEST_BYTES ? DRT_MAX_REQUEST_BYTES + 1 : frame_bytes, sent = 0;
    uint32_t cells = bytes ? (uint32_t)(bytes - 1) / DRT_SHM_CELL_DATA_BYTES + 1 : 1;
    while (!drt_shm_has_room(&client->requests, cells)) {
        int error = keep_waiting(client, wait);
        if (error) {
            return error;
        }
    }
    drt_shm_write(&client->requests, frame, bytes, &sent);
    client->unanswered++;
    return 0;
}

static int receive_frame(drt_shm_client *client, const uint8_t **reply, size_t *reply_bytes,
                         wait_state *wait) {
    drt_shm_reader *reader = &client->replies;
    while (!drt_shm_read(reader, client->reply, client->reply_capacity)) {
        int error = keep_waiting(client, wait);
        if (error) {
            return error;
        }
    }
    if (reader->broken || !client->unanswered) {
        reader->broken = true;
        return EPROTO;
    }
    *reply = client->reply;
    *reply_bytes = reader->length;
    reader->length = 0;
    client->silent_since_ns = 0;
    client->unanswered--;
    return 0;
}

int drt_shm_client_send(drt_shm_client *client, const uint8_t *frame, size_t frame_bytes,
                        uint64_t timeout_ns) {
    return send_frame(client, frame, frame_bytes, &(wait_state){.timeout_ns = timeout_ns});
}

int drt_shm_client_receive(drt_shm_client *client, const uint8_t **reply, size_t *reply_bytes,
                           uint64_t timeout_ns) {
    return receive_frame(client, reply, reply_bytes, &(wait_state){.timeout_ns = timeout_ns});
}

int drt_shm_client_exchange(drt_shm_client *client, const uint8_t *frame, size_t frame_bytes,
                            const uint8_t **reply, size_t *reply_bytes, uint64_t timeout_ns) {
    wait_state wait = {.timeout_ns = timeout_ns};
    int error = 0;
    while (!error && client->unanswered) {
        error = receive_frame(client, reply, reply_bytes, &wait);
    }
    if (error || (error = send_frame(client, frame, frame_bytes, &wait))) {
        return error;
    }
    return receive_frame(client, reply, reply_bytes, &wait);
}
