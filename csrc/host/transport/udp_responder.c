#include "transport/udp_responder.h"

#include <stdlib.h>

#include "base/checksum.h"

#define REMEMBERED_CLIENTS 64 /* protocol/udp.md promises so many. */
#define STARTING_FIELDS 3     /* The kind, the block and the sequence number. */

/* A client's latest request, and the reply to it. */
typedef struct {
    uint64_t client;
    uint64_t heard_at; /* By the responder's count of datagrams. 0: the place is free. */
    uint32_t number, total, checksum;
    uint8_t *reply;
} last_exchange;

struct drt_udp_responder {
    drt_server *server;
    uint64_t datagrams;
    last_exchange exchanges[REMEMBERED_CLIENTS];
    uint8_t replies[]; /* One for plain frames, and then one for each of `exchanges`. */
};

drt_udp_responder *drt_udp_responder_new(drt_server *server) {
    size_t reply_bytes = drt_server_max_reply_bytes(server);
    drt_udp_responder *responder = calloc(1, sizeof *responder + (1 + REMEMBERED_CLIENTS) * reply_bytes);
    if (responder) {
        responder->server = server;
        for (size_t i = 0; i < REMEMBERED_CLIENTS; i++) {
            responder->exchanges[i].reply = responder->replies + (1 + i) * reply_bytes;
        }
    }
    return responder;
}

void drt_udp_responder_free(drt_udp_responder *responder) {
    free(responder);
}

/* ---- A plain frame ---- */

/* Reads the kind, the block and the sequence number, and returns the kind. */
static uint64_t read_start(drt_reader *reader) {
    if (drt_read_array(reader) < STARTING_FIELDS) {
        pack_fail(reader);
    }
    uint64_t kind = drt_read_unsigned(reader);
    drt_read_unsigned(reader);
    drt_read_unsigned(reader);
    return kind;
}

/* The bytes of an error reply that come before its message, or 0 if the frame is no error reply. */
static size_t bytes_before_message(const uint8_t *frame, size_t bytes) {
    drt_reader reader = {frame, bytes, false};
    uint64_t kind = read_start(&reader);
    drt_read_unsigned(&reader); /* The code. */
    drt_read_unsigned(&reader); /* The next sequence number. */
    return kind == DRT_REPLY_ERROR && !reader.failed && reader.left ? bytes - reader.left : 0;
}

/* An answer to noise or to an error could set two services answering each other for ever. */
static bool deserves_an_answer(const uint8_t *frame, size_t bytes) {
    drt_reader reader = {frame, bytes, false};
    read_start(&reader);
    return !reader.failed && !bytes_before_message(frame, bytes);
}

static size_t respond_plainly(drt_udp_responder *responder, const uint8_t *frame, size_t bytes,
                              uint8_t *answer) {
    uint8_t *reply = responder->replies;
    size_t total = drt_server_handle(responder->server, frame, bytes, reply);
    if (!deserves_an_answer(frame, bytes)) {
        return 0;
    }
    drt_writer writer = {answer, drt_udp_allowance(bytes), 0};
    size_t before_message = total > writer.capacity ? bytes_before_message(reply, total) : 0;
    if (total <= writer.capacity) {
        drt_write_raw(&writer, reply, total);
    } else if (before_message && before_message < writer.capacity) {
        drt_write_raw(&writer, reply, before_message);
        drt_write_text(&writer, "");
    } else {
        drt_udp_write_number(&writer, DRT_UDP_MARK, 1);
        drt_udp_write_number(&writer, DRT_UDP_TOO_LONG, 1);
        drt_udp_write_number(&writer, total, 4);
    }
    return writer.length;
}

/* ---- A frame after a header ---- */

/* The client's own, or else the place of the client who has been silent longest, made free. */
static last_exchange *last_exchange_of(drt_udp_responder *responder, uint64_t client) {
    last_exchange *oldest = responder->exchanges;
    for (last_exchange *at = responder->exchanges; at < responder->exchanges + REMEMBERED_CLIENTS; at++) {
        if (at->heard_at && at->client == client) {
            return at;
        }
        oldest = at->heard_at < oldest->heard_at ? at : oldest;
    }
    *oldest = (last_exchange){.client = client, .reply = oldest->reply};
    return oldest;
}

static size_t respond_in_parts(drt_udp_responder *responder, const uint8_t *datagram, size_t bytes,
                               uint8_t *answer) {
    drt_udp_header header;
    if (!drt_udp_read_header(datagram, bytes, DRT_UDP_REQUEST, &header)) {
        return 0;
    }
    last_exchange *latest = last_exchange_of(responder, header.client);
    uint32_t ahead = header.number - latest->number; /* Numbers wrap round. */
    if (latest->heard_at && ahead > INT32_MAX) {
        return 0; /* Its client has moved on. A late open, for one, would bring back a closed block. */
    }
    if (!latest->heard_at || ahead) {
        const uint8_t *frame = datagram + DRT_UDP_HEADER_BYTES;
        latest->number = header.number;
        latest->total = (uint32_t)drt_server_handle(responder->server, frame, header.length, latest->reply);
        latest->checksum = (uint32_t)drt_checksum(latest->reply, latest->total, 0);
    }
    responder->datagrams++;
    latest->heard_at = responder->datagrams;

    uint32_t start = drt_min(header.offset, latest->total);
    uint32_t room = (uint32_t)drt_udp_allowance(bytes) - DRT_UDP_HEADER_BYTES;
    header.kind = DRT_UDP_PART;
    header.length = (uint16_t)drt_min(latest->total - start, room);
    header.total = latest->total;
    header.checksum = latest->checksum;
    return drt_udp_write(&header, latest->reply + start, answer);
}

size_t drt_udp_respond(drt_udp_responder *responder, const uint8_t *datagram, size_t bytes, uint8_t *answer) {
    bool has_header = bytes && datagram[0] == DRT_UDP_MARK;
    return has_header ? respond_in_parts(responder, datagram, bytes, answer)
                      : respond_plainly(responder, datagram, bytes, answer);
}
