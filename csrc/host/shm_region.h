/* The shared region, and the two ends of a ring. protocol/shared-memory.md specifies every byte.
 * Each end keeps its position in private memory, so nothing that it reads from the region is ever an index.
 */
#ifndef DRT_SHM_REGION_H
#define DRT_SHM_REGION_H

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "decoder_rt.h"

#define DRT_SHM_MAGIC UINT64_C(0x0A0D4D4853545244) /* "DRTSHM\r\n" */
#define DRT_SHM_VERSION 1
#define DRT_SHM_CHANNELS 32
#define DRT_SHM_CELLS 1024
#define DRT_SHM_CELL_DATA_BYTES 56
#define DRT_SHM_MAX_NAME_BYTES 64
#define DRT_SHM_PREFIX "/decoder-rt."
#define DRT_SHM_PATH_BYTES (sizeof DRT_SHM_PREFIX + DRT_SHM_MAX_NAME_BYTES)

/* The byte whose lock shows that the service lives. That of channel i is the one i + 1 further. */
#define DRT_SHM_SERVICE_LOCK 0

/* One cache line, so that a short frame and the news of it arrive together.
 * The head holds the cell's number plus one in bits 0 to 31, the bytes in use from bit 32, and DRT_SHM_MORE.
 */
typedef struct {
    _Atomic uint64_t head;
    uint8_t data[DRT_SHM_CELL_DATA_BYTES];
} drt_shm_cell;

#define DRT_SHM_MORE (UINT64_C(1) << 40)

/* Words that different sides write are 128 bytes apart, since CPUs fetch lines in pairs. */
typedef struct {
    _Alignas(128) _Atomic uint32_t taken;
    _Alignas(128) drt_shm_cell cells[DRT_SHM_CELLS];
} drt_shm_ring;

typedef struct {
    drt_shm_ring requests, replies;
} drt_shm_channel;

typedef struct {
    _Atomic uint64_t magic;
    _Atomic uint32_t version;
    _Atomic uint32_t max_reply_bytes;
    _Alignas(128) _Atomic uint32_t requested[DRT_SHM_CHANNELS];
    _Alignas(128) _Atomic uint32_t accepted[DRT_SHM_CHANNELS];
    drt_shm_channel channels[DRT_SHM_CHANNELS];
} drt_shm_region;

_Static_assert(sizeof(drt_shm_region) == 384 + 32 * 131328, "The layout is part of the protocol.");

typedef struct {
    drt_shm_ring *ring;
    uint32_t written;
    uint32_t taken; /* As last seen. */
} drt_shm_writer;

typedef struct {
    drt_shm_ring *ring;
    uint32_t taken;
    size_t length; /* Of the frame so far, but no more than the capacity. */
    bool broken;   /* A cell of this frame claimed more bytes than it has. */
} drt_shm_reader;

static inline int drt_shm_path(const char *name, char path[DRT_SHM_PATH_BYTES]) {
    size_t length = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-");
    if (!length || length > DRT_SHM_MAX_NAME_BYTES || name[length]) {
        return EINVAL;
    }
    snprintf(path, DRT_SHM_PATH_BYTES, DRT_SHM_PREFIX "%s", name);
    return 0;
}

/* Looks at the reader's cache line only when the ring seems full. */
static inline bool drt_shm_has_room(drt_shm_writer *writer, uint32_t cells) {
    if (writer->written - writer->taken > DRT_SHM_CELLS - cells) {
        writer->taken = atomic_load_explicit(&writer->ring->taken, memory_order_acquire);
    }
    return writer->written - writer->taken <= DRT_SHM_CELLS - cells;
}

/* Writes as much of the frame from `*sent` on as there is room for. Returns whether that was all of it. */
static inline bool drt_shm_write(drt_shm_writer *writer, const uint8_t *frame, size_t bytes, size_t *sent) {
    while (drt_shm_has_room(writer, 1)) {
        drt_shm_cell *cell = &writer->ring->cells[writer->written++ % DRT_SHM_CELLS];
        bool more = bytes - *sent > DRT_SHM_CELL_DATA_BYTES;
        size_t part = more ? DRT_SHM_CELL_DATA_BYTES : bytes - *sent;
        if (part) {
            memcpy(cell->data, frame + *sent, part);
        }
        *sent += part;
        uint64_t head = writer->written | (uint64_t)part << 32 | (more ? DRT_SHM_MORE : 0);
        atomic_store_explicit(&cell->head, head, memory_order_release);
        if (!more) {
            return true;
        }
    }
    return false;
}

/* Copies cells into `frame`, a ring's worth at most, and returns whether the frame is whole. The caller then
 * clears `length` and `broken`. Bytes past `capacity` are dropped, but `frame` needs a cell's room beyond it.
 */
static inline bool drt_shm_read(drt_shm_reader *reader, uint8_t *frame, size_t capacity) {
    for (uint32_t count = 0; count < DRT_SHM_CELLS; count++) {
        drt_shm_cell *cell = &reader->ring->cells[reader->taken % DRT_SHM_CELLS];
        uint64_t head = atomic_load_explicit(&cell->head, memory_order_acquire);
        if ((uint32_t)head != reader->taken + 1) {
            break;
        }
        memcpy(frame + reader->length, cell->data, DRT_SHM_CELL_DATA_BYTES);
        atomic_store_explicit(&reader->ring->taken, ++reader->taken, memory_order_release);
        size_t part = (uint8_t)(head >> 32);
        if (part > DRT_SHM_CELL_DATA_BYTES) {
            reader->broken = true;
        } else {
            reader->length = reader->length + part < capacity ? reader->length + part : capacity;
        }
        if (!(head & DRT_SHM_MORE)) {
            return true;
        }
    }
    return false;
}

#endif
