/* decoder-rt: a real-time decoder for flag fault-tolerant quantum error correction.
 *
 * An engine decodes any number of code blocks from one decoder image, which `decoder-rt table` writes.
 * It never allocates, makes no system call and has no global state: the caller gives it all its storage.
 * One engine must be used by one thread at a time; any number of engines may share an image.
 * Equal requests in equal order get equal replies on every machine. Only little-endian CPUs are supported.
 *
 * Start every struct from {0}: later releases may add fields, whose zero keeps the present behaviour.
 * protocol/README.md explains each request, reply and error. The numbers here are those on the wire. */
#ifndef DECODER_RT_H
#define DECODER_RT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* cffi: begin */

#define DRT_PROTOCOL_VERSION 1
#define DRT_MAX_BITS 256          /* The most qubits, checks and flags of a code, each. */
#define DRT_MAX_REQUEST_BYTES 256 /* The longest request frame. */
#define DRT_MAX_REPLY_BYTES 256   /* The longest reply frame, but for those to hello and stats. */

typedef enum {
    DRT_OK = 0,
    /* Bad traffic: the request is refused, and nothing changes. */
    DRT_ERROR_MALFORMED = 1,
    DRT_ERROR_TOO_LARGE = 2,
    DRT_ERROR_UNKNOWN_REQUEST = 3,
    DRT_ERROR_UNKNOWN_BLOCK = 4,
    DRT_ERROR_BLOCK_EXISTS = 5,
    DRT_ERROR_TOO_MANY_BLOCKS = 6,
    DRT_ERROR_SEQUENCE_GAP = 7,
    DRT_ERROR_SEQUENCE_STALE = 8,
    DRT_ERROR_SEQUENCE_CONFLICT = 9,
    DRT_ERROR_WRONG_PHASE = 10,
    DRT_ERROR_WRONG_LENGTH = 11,
    DRT_ERROR_STRAY_BITS = 12,
    DRT_ERROR_BAD_VALUE = 13,
    DRT_ERROR_UNSUPPORTED = 14,
    DRT_ERROR_RECORDING_FAILED = 15,
    DRT_ERROR_WRONG_FINGERPRINT = 16,
    DRT_ERROR_WRONG_CONTENT = 17, /* This and the next two are for streams: see protocol/streams.md. */
    DRT_ERROR_TOO_FEW_BITS = 18,
    DRT_ERROR_TOO_MANY_BITS = 19,
    /* Bad arguments: these never appear on the wire. */
    DRT_ERROR_NOT_AN_IMAGE = 64,
    DRT_ERROR_IMAGE_VERSION = 65,
    DRT_ERROR_IMAGE_DAMAGED = 66,
    DRT_ERROR_MISALIGNED = 67,
    DRT_ERROR_STORAGE_TOO_SMALL = 68,
    DRT_ERROR_BAD_SETTINGS = 69,
    DRT_ERROR_IMAGE_LACKS_SPACE = 70,
    DRT_ERROR_IMAGE_LACKS_HISTORY = 71,
    DRT_ERROR_IMAGE_LACKS_HALVES = 72,
    DRT_ERROR_CPU_LACKS_KERNEL = 73,
    DRT_ERROR_CODE_TOO_WIDE = 74,
} drt_status;

/* One sentence, in static storage. */
const char *drt_status_message(drt_status status);

/* ---- Settings ---- */

#define DRT_MAX_FIXED_ROUNDS 64
#define DRT_MAX_LIGHTEST_STATE_BITS 16

typedef enum {
    DRT_TIME_TWO_TAILED = 0,
    DRT_TIME_ONE_TAILED = 1,
    DRT_TIME_SHOR = 2,
    DRT_TIME_FIXED = 3,
} drt_time;
typedef enum { DRT_ORDER_JOINT = 0, DRT_ORDER_XZ = 1, DRT_ORDER_ZX = 2 } drt_order;
typedef enum { DRT_SPACE_EXACT = 0, DRT_SPACE_TABLE = 1, DRT_SPACE_MIM = 2 } drt_space;
typedef enum {
    DRT_KERNEL_BEST = 0,
    DRT_KERNEL_PORTABLE = 1,
    DRT_KERNEL_AVX2 = 2,
    DRT_KERNEL_AVX512 = 3,
    DRT_KERNEL_NEON = 4,
} drt_kernel;

typedef struct {
    uint32_t max_blocks;    /* From 1 to 2^24. */
    uint32_t time;          /* A drt_time. */
    uint32_t order;         /* A drt_order. */
    uint32_t space;         /* A drt_space. */
    uint32_t kernel;        /* A drt_kernel: the trellis's instruction set. It never changes an answer. */
    bool history;           /* Decode the whole history, not only the accepted round. */
    bool as_published;      /* Use up flags as the paper does, which loses the guarantee in joint rounds. */
    uint32_t radius;        /* Look at most this far past t faults. 0: t for mim, no limit for exact. */
    uint64_t mim_limit;     /* The most table probes of one search. 0: no limit. */
    uint32_t history_limit; /* The most steps of one search of a side. 0: the default. */
    /* The noise rates that weigh the history, in parts per billion. All 0: one in a thousand, no idling. */
    uint32_t gate_noise_ppb;
    uint32_t prepare_noise_ppb;
    uint32_t measure_noise_ppb;
    uint32_t idle_noise_ppb;
    uint32_t rounds;   /* Of each cycle, or of each of its halves. For DRT_TIME_FIXED, and otherwise 0. */
    bool answer_first; /* With history: a stop waits for no search, and leaves the logical part for later. */
    /* Each recovery is the lightest that has its syndrome and logical class. For a CSS code its X part and
     * its Z part are each lightest, so a Y counts in both. For another code it acts on the fewest qubits.
     * Set-up builds a trellis over the qubits, on 5 kB of stack and up to 128 bytes more for each check. It
     * gives DRT_ERROR_CODE_TOO_WIDE if it finds none within DRT_MAX_LIGHTEST_STATE_BITS. A build with
     * -DDRT_WITHOUT_LIGHTEST_RECOVERY lets the linker drop all this, and gives DRT_ERROR_BAD_SETTINGS. */
    bool lightest_recovery;
} drt_settings;

/* ---- Requests and replies ---- */

/* Bit i is bit i % 64 of word i / 64. Bits past the length of the vector are zero. */
typedef struct {
    uint64_t word[4];
} drt_bits;

typedef enum {
    DRT_REQUEST_HELLO = 0,
    DRT_REQUEST_OPEN = 1,
    DRT_REQUEST_ROUND = 2,
    DRT_REQUEST_PREPARE = 3,
    DRT_REQUEST_GATE = 4,
    DRT_REQUEST_CNOT = 5,
    DRT_REQUEST_READOUT = 6,
    DRT_REQUEST_CLOSE = 7,
    DRT_REQUEST_RECLAIM = 8,
    DRT_REQUEST_STATS = 9,
    DRT_REQUEST_SETTLE = 13, /* 10 to 12 are for streams. */
} drt_request_kind;

typedef enum { DRT_APPLIED = 0, DRT_TRACKED = 1 } drt_recovery_mode;
typedef enum { DRT_X = 1, DRT_Z = 2, DRT_BOTH = 3 } drt_checks; /* DRT_X and DRT_Z also name a basis. */
typedef enum {
    DRT_GATE_X = 1,
    DRT_GATE_Y = 2,
    DRT_GATE_Z = 3,
    DRT_GATE_H = 4,
    DRT_GATE_S = 5,
    DRT_GATE_S_DAG = 6,
} drt_gate;

#define DRT_MAX_HERALDS 32
#define DRT_MAX_DOUBTS 48
#define DRT_SURENESS_OF_A_BIT 8

/* A soft result: a bit that was sent as it most likely is, but may be wrong. */
typedef struct {
    uint16_t bit;     /* Round: the syndrome's bits, and then the flags. Readout: the data qubits. */
    uint8_t sureness; /* DRT_SURENESS_OF_A_BIT * log2 of the odds that it is right. 0 is a coin toss. */
} drt_doubt;

/* What the hardware knows of a round or a readout, beyond its bits. */
typedef struct {
    uint32_t herald_count;
    uint32_t doubt_count;
    /* Where a qubit was erased, lost or leaked, ascending. Round: the round's sites. Readout: data qubits. */
    uint16_t heralds[DRT_MAX_HERALDS];
    drt_doubt doubts[DRT_MAX_DOUBTS]; /* Ascending by bit. */
} drt_evidence;

typedef struct {
    uint32_t kind;   /* A drt_request_kind. Fields that a kind does not use are ignored. */
    uint32_t option; /* Open: a drt_recovery_mode. Round, prepare, readout: a drt_checks. Gate: a drt_gate. */
    uint64_t block;
    uint64_t sequence;
    uint64_t target; /* CNOT: `block` is the control. */
    uint64_t target_sequence;
    drt_bits bits;        /* Round: the syndrome. Readout: the measured data qubits. */
    drt_bits flags;       /* Round. */
    uint64_t fingerprint; /* Open: that of the circuits which the controller runs, or 0 for no check. */
    const drt_evidence *evidence; /* Round, readout: NULL for none. It is read only during the call. */
} drt_request;

typedef enum {
    DRT_REPLY_HELLO = 0,
    DRT_REPLY_MEASURE = 1,
    DRT_REPLY_STOP = 2,
    DRT_REPLY_RESULT = 3,
    DRT_REPLY_CLOSED = 4,
    DRT_REPLY_STATS = 5,
    DRT_REPLY_ERROR = 6,
} drt_reply_kind;

/* What decided. A reply that took several paths names the one with the highest number. */
typedef enum {
    DRT_PATH_NONE = 0, /* There was nothing to decode. */
    DRT_PATH_TABLE = 1,
    DRT_PATH_TRELLIS = 2,
    DRT_PATH_MIM = 3,
    DRT_PATH_HISTORY = 4,
    DRT_PATH_FALLBACK = 5,  /* The history search reached its limit, and the space decoder took over. */
    DRT_PATH_CANONICAL = 6, /* No faults were found that explain the syndrome. */
} drt_path;

typedef struct {
    uint32_t kind;   /* A drt_reply_kind. Fields that a kind does not use are zero. */
    uint32_t status; /* Error: a drt_status. */
    uint64_t block;
    uint64_t sequence;
    uint64_t expected_sequence; /* Error: the block's next sequence number, or 0 if there is no block. */
    uint8_t checks;             /* Measure, stop: the drt_checks of the next round. */
    uint8_t accepted_round[2];  /* Stop: for X errors and for Z errors, counted from 1. */
    uint8_t weight[2];          /* Stop: the faults found, likewise. Result: the first is for the result. */
    uint8_t path;               /* Stop, result: a drt_path. */
    bool guess;                 /* Stop, result: the logical part is no better than a guess. */
    uint8_t confidence;         /* Result: how many more faults another result would need. */
    uint32_t logical;           /* Result: bit i is logical qubit i. */
    drt_bits x;                 /* Stop: the recovery. */
    drt_bits z;
    uint32_t error_ppb; /* Result: the probability that it is wrong, in parts per billion. */
} drt_reply;

#define DRT_NO_PROBABILITY 0xFFFFFFFF /* The `error_ppb` of a result from release 1.0, which has none. */

/* The length of each bit vector. */
typedef struct {
    uint32_t qubits;
    uint32_t logical_qubits;
    uint32_t checks;
    uint32_t flags;
} drt_shape;

/* ---- The engine ---- */

typedef struct drt_engine drt_engine;

/* Checks the image, its checksum included, and the settings, and gives the storage that an engine needs.
 * The image must be aligned to 8 bytes. Linear in the size of the image. */
drt_status drt_engine_size(const void *image, size_t image_bytes, const drt_settings *settings,
                           size_t *storage_bytes);

/* Makes the same checks, and sets up an engine in `storage`, which may hold anything and have any alignment.
 * The image, which may be read-only, and the storage must stay in place. There is nothing to free. */
drt_status drt_engine_init(const void *image, size_t image_bytes, const drt_settings *settings, void *storage,
                           size_t storage_bytes, drt_engine **engine);

drt_shape drt_engine_shape(const drt_engine *engine);

/* Carries out one request, other than hello and stats, and always fills in the reply. Returns its status. */
drt_status drt_engine_execute(drt_engine *engine, const drt_request *request, drt_reply *reply);

/* The same from frame to frame, for any bytes at all. Returns the length of the reply. If that exceeds
 * `capacity`, the reply is cut short; the request has been carried out, and a repeat gets the reply again. */
size_t drt_engine_handle(drt_engine *engine, const uint8_t *frame, size_t frame_bytes, uint8_t *reply,
                         size_t capacity);

/* With history, a round is answered at once and its search is left for later. This does about `steps` steps
 * of that work, and returns whether any is left. A step takes some 100 ns on a server. Call it while no
 * request waits. That is optional, and changes no reply: a request that needs an answer does what is left. */
bool drt_engine_work(drt_engine *engine, uint32_t steps);

/* The work that is left, counted in layers. A layer is one measurement of the X checks or of the Z checks. */
typedef struct {
    uint64_t layers;      /* Over all blocks. */
    uint64_t most_layers; /* The highest that `layers` has been. */
    uint64_t stalls;      /* The requests that found their block's backlog full, and waited for the search. */
} drt_backlog;

drt_backlog drt_engine_backlog(const drt_engine *engine);

/* ---- Frames, for a client ---- */

/* Writes at most DRT_MAX_REQUEST_BYTES. Returns the length, or 0 if the kind or the shape is out of range, or
 * if the evidence is past its limits or does not fit. DRT_MAX_HERALDS heralds always fit, with 33 doubts. */
size_t drt_encode_request(const drt_shape *shape, const drt_request *request, uint8_t *frame);

/* Returns DRT_ERROR_MALFORMED if the bytes are no reply. An error reply decodes with DRT_OK. */
drt_status drt_decode_reply(const uint8_t *frame, size_t frame_bytes, drt_reply *reply);

/* Reads the shape from the reply to hello. */
drt_status drt_decode_hello(const uint8_t *frame, size_t frame_bytes, drt_shape *shape);

/* ---- A client of `decoder-rt serve --bind shm://NAME` ----
 *
 * This part needs Linux, allocates, and is not in the freestanding core. Use a client from one thread at a
 * time. A call makes no system call unless it waits for over 50 microseconds, or the service has been silent
 * for 10 ms. A time-out of 0 only polls, and UINT64_MAX waits while the service lives.
 *
 * Each call returns 0 or an errno value. After ETIMEDOUT the client can go on. After ECONNRESET (the service
 * has ended) or EPROTO (the region is corrupt), close it, connect again, and repeat the last request. */

typedef struct drt_shm_client drt_shm_client;

/* `name` is without "shm://". Also ECONNREFUSED: no service has this name; EBUSY: it has 32 clients already;
 * EACCES: it is another user's; EINVAL: the name is not 1 to 64 letters, digits, dots, dashes or underscores.
 */
int drt_shm_client_connect(const char *name, uint64_t timeout_ns, drt_shm_client **client);

/* Queues a request, whole or not at all. It waits only if about 1,000 requests are queued already. */
int drt_shm_client_send(drt_shm_client *client, const uint8_t *frame, size_t frame_bytes,
                        uint64_t timeout_ns);

/* Gives the next reply, which stays valid until the next receive, exchange or close. Every request gets one
 * reply, in order. */
int drt_shm_client_receive(drt_shm_client *client, const uint8_t **reply, size_t *reply_bytes,
                           uint64_t timeout_ns);

/* Sends a request and gives its reply. It first discards the replies to all earlier requests, so it is safe
 * to repeat after a time-out. */
int drt_shm_client_exchange(drt_shm_client *client, const uint8_t *frame, size_t frame_bytes,
                            const uint8_t **reply, size_t *reply_bytes, uint64_t timeout_ns);

/* Blocks in the service stay open. NULL is allowed. */
void drt_shm_client_close(drt_shm_client *client);

/* ---- A client of `decoder-rt serve --bind udp://HOST:PORT` ----
 *
 * This part allocates too, and is not in the freestanding core. Use a client from one thread at a time.
 * Each call returns 0 or an errno value. */

typedef struct drt_udp_client drt_udp_client;

/* `host` is a name or an IPv4 address, or an IPv6 address without brackets. Nothing is sent yet.
 * ENOENT: the host is not known; EINVAL: the port is 0. */
int drt_udp_client_connect(const char *host, uint16_t port, drt_udp_client **client);

/* Sends a request and gives its whole reply, which stays valid until the next exchange or close. It polls for
 * a millisecond, and from then on repeats the request and sleeps. Late and repeated replies are ignored.
 *
 * When the time is up it returns ETIMEDOUT, or the network's complaint if there was one, such as ECONNREFUSED
 * for a port with no service. A call with the same frame then goes on where this one stopped, so a time-out
 * of 0 only polls. EMSGSIZE: the frame does not fit a datagram. */
int drt_udp_client_exchange(drt_udp_client *client, const uint8_t *frame, size_t frame_bytes,
                            const uint8_t **reply, size_t *reply_bytes, uint64_t timeout_ns);

/* Blocks in the service stay open. NULL is allowed. */
void drt_udp_client_close(drt_udp_client *client);

/* cffi: end */

#ifdef __cplusplus
}
#endif

#endif
