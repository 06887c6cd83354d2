/* The header that a datagram may have in front of its frame. protocol/udp.md is the specification. */
#ifndef DRT_UDP_DATAGRAM_H
#define DRT_UDP_DATAGRAM_H

#include "wire/msgpack.h"

#define DRT_UDP_MARK 0xC1 /* msgpack never uses this byte, so no frame starts with it. */
#define DRT_UDP_HEADER_BYTES 28
#define DRT_UDP_MOST_BYTES 1232 /* Every IPv6 path carries this much in one piece. */
#define DRT_UDP_GROWTH 3        /* An answer is at most so many times its request, as in QUIC. */
#define DRT_UDP_FREE_BYTES 18   /* Ethernet pads any shorter datagram to this size. */

enum { DRT_UDP_REQUEST = 0, DRT_UDP_PART = 1, DRT_UDP_TOO_LONG = 2 };

typedef struct {
    uint8_t kind;
    uint16_t length; /* Of the frame or the part that follows. Any bytes after that are padding. */
    uint32_t number; /* Of the request, among its client's. */
    uint64_t client;
    uint32_t offset;          /* Of the part, in the reply. */
    uint32_t total, checksum; /* Of the whole reply. Zero in a request. */
} drt_udp_header;

/* The most bytes that may go back to the sender of a datagram, whose address could be forged. */
static inline size_t drt_udp_allowance(size_t request_bytes) {
    size_t grown = DRT_UDP_GROWTH * request_bytes;
    return grown < DRT_UDP_FREE_BYTES   ? DRT_UDP_FREE_BYTES
           : grown > DRT_UDP_MOST_BYTES ? DRT_UDP_MOST_BYTES
                                        : grown;
}

/* Returns whether the datagram has a header of this kind, and all the bytes that the header announces. */
static inline bool drt_udp_read_header(const uint8_t *datagram, size_t bytes, uint8_t kind,
                                       drt_udp_header *header) {
    drt_reader reader = {datagram, bytes, false};
    uint64_t mark = pack_read_big_endian(&reader, 1);
    header->kind = (uint8_t)pack_read_big_endian(&reader, 1);
    header->length = (uint16_t)pack_read_big_endian(&reader, 2);
    header->number = (uint32_t)pack_read_big_endian(&reader, 4);
    header->client = pack_read_big_endian(&reader, 8);
    header->offset = (uint32_t)pack_read_big_endian(&reader, 4);
    header->total = (uint32_t)pack_read_big_endian(&reader, 4);
    header->checksum = (uint32_t)pack_read_big_endian(&reader, 4);
    return !reader.failed && mark == DRT_UDP_MARK && header->kind == kind && header->length <= reader.left;
}

static inline void drt_udp_write_number(drt_writer *writer, uint64_t value, uint32_t bytes) {
    while (bytes--) {
        pack_write_byte(writer, value >> 8 * bytes);
    }
}

/* Writes the header, and its `length` bytes of content. Returns the size of the datagram. */
static inline size_t drt_udp_write(const drt_udp_header *header, const uint8_t *content, uint8_t *datagram) {
    drt_writer writer = {datagram, DRT_UDP_MOST_BYTES, 0};
    drt_udp_write_number(&writer, DRT_UDP_MARK, 1);
    drt_udp_write_number(&writer, header->kind, 1);
    drt_udp_write_number(&writer, header->length, 2);
    drt_udp_write_number(&writer, header->number, 4);
    drt_udp_write_number(&writer, header->client, 8);
    drt_udp_write_number(&writer, header->offset, 4);
    drt_udp_write_number(&writer, header->total, 4);
    drt_udp_write_number(&writer, header->checksum, 4);
    drt_write_raw(&writer, content, header->length);
    return writer.length;
}

#endif
