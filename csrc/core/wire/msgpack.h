/* The little of msgpack that frames use: flat arrays of unsigned integers, booleans and byte strings.
 * The reader takes every encoding of a value, and the writer gives the shortest. */
#ifndef DRT_MSGPACK_H
#define DRT_MSGPACK_H

#include "base/bits.h"

/* After a failure every read gives zero, so a caller checks once, at the end. */
typedef struct {
    const uint8_t *at;
    size_t left;
    bool failed;
} drt_reader;

/* `length` goes on counting past `capacity`, where nothing is written. */
typedef struct {
    uint8_t *start;
    size_t capacity;
    size_t length;
} drt_writer;

enum {
    PACK_FIX_MAP = 0x80,
    PACK_FIX_ARRAY = 0x90,
    PACK_FIX_TEXT = 0xA0,
    PACK_FALSE = 0xC2,
    PACK_TRUE = 0xC3,
    PACK_BIN_8 = 0xC4,
    PACK_BIN_16 = 0xC5,
    PACK_BIN_32 = 0xC6,
    PACK_UINT_8 = 0xCC,
    PACK_UINT_64 = 0xCF,
    PACK_INT_8 = 0xD0,
    PACK_INT_64 = 0xD3,
    PACK_TEXT_8 = 0xD9,
    PACK_TEXT_32 = 0xDB,
    PACK_ARRAY_16 = 0xDC,
    PACK_ARRAY_32 = 0xDD,
    PACK_MAP_16 = 0xDE,
};

static inline uint64_t pack_fail(drt_reader *reader) {
    reader->failed = true;
    reader->left = 0;
    return 0;
}

static inline void drt_require(drt_reader *reader, bool condition) {
    if (!condition) {
        pack_fail(reader);
    }
}

DRT_INLINE uint64_t pack_read_big_endian(drt_reader *reader, size_t bytes) {
    DRT_ASSERT(bytes <= sizeof(uint64_t) && !(reader->failed && reader->left));
    if (reader->left < bytes) {
        return pack_fail(reader);
    }
    uint64_t value = 0;
    if (bytes == 8) {
        drt_copy(&value, reader->at, 8);
        value = __builtin_bswap64(value);
    } else {
        for (size_t i = 0; i < bytes; i++) {
            value = value << 8 | reader->at[i];
        }
    }
    reader->at += bytes;
    reader->left -= bytes;
    return value;
}

static inline uint64_t drt_read_array(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1);
    if ((type & 0xF0) == PACK_FIX_ARRAY) {
        return type & 0x0F;
    }
    return type == PACK_ARRAY_16 || type == PACK_ARRAY_32
               ? pack_read_big_endian(reader, 2u << (type - PACK_ARRAY_16))
               : pack_fail(reader);
}

DRT_INLINE uint64_t drt_read_unsigned(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1);
    if (type < 0x80) {
        return type;
    }
    if (type < PACK_UINT_8 || type > PACK_INT_64) {
        return pack_fail(reader);
    }
    size_t bytes = (size_t)1 << type % 4;
    uint64_t value = pack_read_big_endian(reader, bytes);
    return type >= PACK_INT_8 && value >> (8 * bytes - 1) ? pack_fail(reader) : value;
}

/* A number past 32 bits becomes the highest that has 32. */
DRT_INLINE uint32_t drt_read_small(drt_reader *reader) {
    uint64_t value = drt_read_unsigned(reader);
    return value < UINT32_MAX ? (uint32_t)value : UINT32_MAX;
}

static inline bool drt_read_bool(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1);
    return type == PACK_FALSE || type == PACK_TRUE ? type == PACK_TRUE : pack_fail(reader);
}

/* Returns a reader of the byte string, which is empty after a failure. */
DRT_INLINE drt_reader drt_read_bytes(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1);
    uint64_t bytes = type >= PACK_BIN_8 && type <= PACK_BIN_32
                         ? pack_read_big_endian(reader, 1u << (type - PACK_BIN_8))
                         : pack_fail(reader);
    if (bytes > reader->left) {
        bytes = pack_fail(reader);
    }
    drt_reader string = {reader->at, (size_t)bytes, false};
    if (bytes) {
        reader->at += bytes;
        reader->left -= (size_t)bytes;
    }
    return string;
}

/* Returns the length in bytes, and keeps as many of them as fit. */
static inline uint64_t drt_read_bits(drt_reader *reader, drt_bits *bits) {
    drt_reader string = drt_read_bytes(reader);
    *bits = (drt_bits){{0}};
    if (string.left) {
        drt_copy(bits, string.at, string.left < sizeof *bits ? string.left : sizeof *bits);
    }
    return string.left;
}

DRT_INLINE void pack_write_byte(drt_writer *writer, uint64_t byte) {
    if (writer->length < writer->capacity) {
        writer->start[writer->length] = (uint8_t)byte;
    }
    writer->length++;
}

static inline void pack_write_typed(drt_writer *writer, uint32_t type, uint64_t value, uint32_t bytes) {
    pack_write_byte(writer, type);
    if (bytes == 8 && writer->length + 8 <= writer->capacity) {
        value = __builtin_bswap64(value);
        drt_copy(writer->start + writer->length, &value, 8);
        writer->length += 8;
        return;
    }
    while (bytes--) {
        pack_write_byte(writer, value >> 8 * bytes);
    }
}

static inline void drt_write_raw(drt_writer *writer, const void *bytes, size_t count) {
    if (writer->length < writer->capacity) {
        size_t room = writer->capacity - writer->length;
        drt_copy(writer->start + writer->length, bytes, count < room ? count : room);
    }
    writer->length += count;
}

static inline void drt_write_array(drt_writer *writer, uint16_t count) {
    count < 16 ? pack_write_byte(writer, PACK_FIX_ARRAY | count)
               : pack_write_typed(writer, PACK_ARRAY_16, count, 2);
}

static inline void drt_write_map(drt_writer *writer, uint16_t count) {
    count < 16 ? pack_write_byte(writer, PACK_FIX_MAP | count)
               : pack_write_typed(writer, PACK_MAP_16, count, 2);
}

DRT_INLINE void drt_write_unsigned(drt_writer *writer, uint64_t value) {
    if (value < 0x80) {
        pack_write_byte(writer, value);
    } else {
        uint32_t size = (uint32_t)(value > UINT8_MAX) + (value > UINT16_MAX) + (value > UINT32_MAX);
        pack_write_typed(writer, PACK_UINT_8 + size, value, 1u << size);
    }
}

static inline void drt_write_bool(drt_writer *writer, bool value) {
    pack_write_byte(writer, value ? PACK_TRUE : PACK_FALSE);
}

static inline void drt_write_bits(drt_writer *writer, const drt_bits *bits, uint32_t bit_count) {
    DRT_ASSERT(bit_count <= DRT_MAX_BITS);
    pack_write_typed(writer, PACK_BIN_8, (bit_count + 7) / 8, 1);
    drt_write_raw(writer, bits, (bit_count + 7) / 8);
}

/* The header of a byte string, whose bytes must follow. */
static inline void drt_start_bytes(drt_writer *writer, size_t count) {
    DRT_ASSERT(count <= UINT16_MAX);
    count <= UINT8_MAX ? pack_write_typed(writer, PACK_BIN_8, count, 1)
                       : pack_write_typed(writer, PACK_BIN_16, count, 2);
}

static inline void drt_write_bytes(drt_writer *writer, const void *bytes, size_t count) {
    drt_start_bytes(writer, count);
    drt_write_raw(writer, bytes, count);
}

/* The text has at most 255 bytes. */
static inline void drt_write_text(drt_writer *writer, const char *text) {
    size_t length = 0;
    while (length < UINT8_MAX && text[length]) {
        length++;
    }
    DRT_ASSERT(!text[length]);
    length < 32 ? pack_write_byte(writer, PACK_FIX_TEXT | length)
                : pack_write_typed(writer, PACK_TEXT_8, length, 1);
    drt_write_raw(writer, text, length);
}

/* One key of a map, and its number. */
static inline void drt_write_entry(drt_writer *writer, const char *key, uint64_t value) {
    drt_write_text(writer, key);
    drt_write_unsigned(writer, value);
}

#endif
