#define _GNU_SOURCE
#include "transport/shm_server.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "shm_region.h"
#include "system.h"

/* A new client, the clock and the order to stop are looked at only so often, while the loop is busy. */
#define POLLS_BETWEEN_CHORES 256
#define SHORTEST_SLEEP_NS 16000
#define LONGEST_SLEEP_NS 1000000

/* A dead service's region costs one attempt. The rest are for races with other services that are starting. */
#define CLAIM_ATTEMPTS 8

/* One byte more than the limit, so that the engine sees an oversized frame as one. */
#define REQUEST_CAPACITY (DRT_MAX_REQUEST_BYTES + 1)

typedef struct {
    drt_shm_reader requests;
    drt_shm_writer replies;
    uint8_t *reply;
    size_t reply_bytes, reply_sent;
    bool reply_waits; /* For room in the ring. Until then the client's requests wait too. */
    uint8_t request[REQUEST_CAPACITY + DRT_SHM_CELL_DATA_BYTES];
} connection;

struct drt_shm_server {
    drt_server *server;
    drt_shm_region *region;
    int file;
    char path[DRT_SHM_PATH_BYTES];
    size_t max_reply_bytes;
    uint8_t *reply_storage;
    uint32_t channels_in_use; /* A bit for each channel that has a client. */
    _Atomic bool stopping;
    uint32_t accepted[DRT_SHM_CHANNELS];
    _Atomic uint32_t arrivals[DRT_SHM_CHANNELS];   /* How many clients the channel has had. */
    _Atomic uint32_t departures[DRT_SHM_CHANNELS]; /* How many of them are known to have gone. */
    connection connections[DRT_SHM_CHANNELS];
};

/* A dead service's region is replaced and not reused, since its clients may still write to it. */
static int claim_name(const char *path, int *file) {
    for (int attempt = 0; attempt < CLAIM_ATTEMPTS; attempt++) {
        struct stat status;
        *file = shm_open(path, O_RDWR | O_CREAT, 0600);
        if (*file < 0) {
            return errno;
        }
        int error = drt_lock_byte(*file, DRT_SHM_SERVICE_LOCK);
        if (!error) {
            error = fstat(*file, &status) ? errno : status.st_uid != geteuid() ? EACCES : 0;
        }
        if (!error && status.st_nlink) {
            bool is_new_and_private = !status.st_size && !(status.st_mode & (S_IRWXG | S_IRWXO));
            if (is_new_and_private) {
                return 0;
            }
            shm_unlink(path);
        }
        close(*file);
        if (error) {
            return error;
        }
    }
    return EBUSY;
}

static void write_header(drt_shm_server *shm) {
    shm->region->version = DRT_SHM_VERSION;
    shm->region->max_reply_bytes = (uint32_t)shm->max_reply_bytes;
    shm->region->magic = DRT_SHM_MAGIC;
}

static int map_region(drt_shm_server *shm) {
    int error = drt_reserve_space(shm->file, 0, sizeof *shm->region);
    if (error) {
        return error;
    }
    void *region = mmap(NULL, sizeof *shm->region, PROT_READ | PROT_WRITE, MAP_SHARED, shm->file, 0);
    if (region == MAP_FAILED) {
        return errno;
    }
    shm->region = region;
    write_header(shm);
    return 0;
}

int drt_shm_server_open(const char *name, drt_server *server, drt_shm_server **shm) {
    drt_shm_server *made = calloc(1, sizeof *made);
    if (!made) {
        return ENOMEM;
    }
    int error = drt_shm_path(name, made->path);
    if (!error) {
        error = claim_name(made->path, &made->file);
    }
    if (error) {
        free(made);
        return error;
    }
    made->server = server;
    made->max_reply_bytes = server ? drt_server_max_reply_bytes(server) : REQUEST_CAPACITY;
    made->reply_storage = calloc(DRT_SHM_CHANNELS, made->max_reply_bytes);
    error = made->reply_storage ? map_region(made) : ENOMEM;
    if (error) {
        drt_shm_server_close(made);
        return error;
    }
    *shm = made;
    return 0;
}

void drt_shm_server_close(drt_shm_server *shm) {
    struct stat status;
    /* If someone removed the region, the name may be another service's by now. */
    if (!fstat(shm->file, &status) && status.st_nlink) {
        shm_unlink(shm->path);
    }
    if (shm->region) {
        munmap(shm->region, sizeof *shm->region);
    }
    close(shm->file);
    free(shm->reply_storage);
    free(shm);
}

void drt_shm_server_stop(drt_shm_server *shm) {
    shm->stopping = true;
}

void drt_shm_server_sweep(drt_shm_server *shm) {
    write_header(shm); /* In case a faulty client has written over it. */
    for (uint32_t index = 0; index < DRT_SHM_CHANNELS; index++) {
        uint32_t arrivals = shm->arrivals[index];
        if (arrivals != shm->departures[index] &&
            !drt_byte_is_locked(shm->file, DRT_SHM_SERVICE_LOCK + 1 + index)) {
            shm->departures[index] = arrivals;
        }
    }
}

static bool is_in_use(const drt_shm_server *shm, uint32_t index) {
    return shm->channels_in_use >> index & 1;
}

static void set_in_use(drt_shm_server *shm, uint32_t index, bool in_use) {
    if (is_in_use(shm, index) != in_use) {
        shm->channels_in_use ^= UINT32_C(1) << index;
        if (shm->server) {
            drt_server_count_shm_clients(shm->server, in_use ? 1 : -1);
        }
    }
}

/* Returns whether a client has arrived. */
static bool update_connections(drt_shm_server *shm) {
    bool arrived = false;
    for (uint32_t index = 0; index < DRT_SHM_CHANNELS; index++) {
        uint32_t requested = shm->region->requested[index];
        if (requested != shm->accepted[index]) {
            drt_shm_channel *channel = &shm->region->channels[index];
            memset(channel, 0, sizeof *channel);
            shm->connections[index] =
                (connection){.requests.ring = &channel->requests,
                             .replies.ring = &channel->replies,
                             .reply = shm->reply_storage + index * shm->max_reply_bytes};
            shm->arrivals[index]++;
            set_in_use(shm, index, true);
            shm->region->accepted[index] = shm->accepted[index] = requested;
            arrived = true;
        } else if (is_in_use(shm, index) && shm->arrivals[index] == shm->departures[index]) {
            set_in_use(shm, index, false);
        }
    }
    return arrived;
}

static void send_reply(connection *client) {
    client->reply_waits =
        !drt_shm_write(&client->replies, client->reply, client->reply_bytes, &client->reply_sent);
}

/* Answers one request at most, so that clients take turns. Returns whether anything moved. */
static bool serve(drt_server *server, connection *client) {
    if (client->reply_waits) {
        uint32_t written = client->replies.written;
        send_reply(client);
        return client->replies.written != written;
    }
    drt_shm_reader *reader = &client->requests;
    if (!drt_shm_read(reader, client->request, REQUEST_CAPACITY)) {
        return false;
    }
    size_t request_bytes = reader->broken ? 0 : reader->length;
    reader->length = client->reply_sent = 0;
    reader->broken = false;
    if (server) {
        client->reply_bytes = drt_server_answer(server, client->request, request_bytes, client->reply);
        send_reply(client);
        drt_server_account(server);
    } else {
        client->reply_bytes = request_bytes;
        memcpy(client->reply, client->request, request_bytes);
        send_reply(client);
    }
    return true;
}

void drt_shm_server_run(drt_shm_server *shm, uint64_t busy_ns, uint64_t awake_ns) {
    uint64_t last_work_ns = drt_now_ns(), sleep_ns = SHORTEST_SLEEP_NS;
    uint32_t polls = 1;
    bool has_work = drt_server_has_work(shm->server);
    while (!shm->stopping) {
        bool worked = update_connections(shm);
        for (uint32_t poll = 0; poll < polls; poll++) {
            bool moved = false;
            for (uint32_t left = shm->channels_in_use; left; left &= left - 1) {
                moved |= serve(shm->server, &shm->connections[__builtin_ctz(left)]);
            }
            if (!moved && has_work) {
                moved = drt_server_work(shm->server, 1);
            }
            if (moved) {
                has_work = drt_server_has_work(shm->server);
            } else {
                drt_relax();
            }
            worked |= moved;
        }
        uint64_t now_ns = drt_now_ns();
        if (worked) {
            last_work_ns = now_ns;
            sleep_ns = SHORTEST_SLEEP_NS;
        }
        uint64_t idle_ns = now_ns - last_work_ns;
        polls = idle_ns <= busy_ns ? POLLS_BETWEEN_CHORES : 1;
        if (idle_ns > busy_ns && (idle_ns <= awake_ns || has_work)) {
            sched_yield();
        } else if (idle_ns > busy_ns) {
            drt_sleep_ns(sleep_ns);
            sleep_ns = 2 * sleep_ns < LONGEST_SLEEP_NS ? 2 * sleep_ns : LONGEST_SLEEP_NS;
        }
    }
}
