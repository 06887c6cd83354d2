#include "msgpack.h"

enum {
    FIX_MAP = 0x80,
    FIX_ARRAY = 0x90,
    FIX_TEXT = 0xA0,
    FALSE = 0xC2,
    TRUE = 0xC3,
    BIN_8 = 0xC4,
    BIN_32 = 0xC6,
    UINT_8 = 0xCC,
    UINT_64 = 0xCF,
    INT_8 = 0xD0,
    INT_64 = 0xD3,
    TEXT_8 = 0xD9,
    ARRAY_16 = 0xDC,
    ARRAY_32 = 0xDD,
    MAP_16 = 0xDE,
};

static uint64_t fail(drt_reader *reader) {
    reader->failed = true;
    reader->left = 0;
    return 0;
}

static uint64_t read_big_endian(drt_reader *reader, size_t bytes) {
    if (reader->left < bytes) {
        return fail(reader);
    }
    uint64_t value = 0;
    for (reader->left -= bytes; bytes; bytes--) {
        value = value << 8 | *reader->at++;
    }
    return value;
}

uint64_t drt_read_array(drt_reader *reader) {
    uint64_t type = read_big_endian(reader, 1);
    if ((type & 0xF0) == FIX_ARRAY) {
        return type & 0x0F;
    }
    return type == ARRAY_16 || type == ARRAY_32 ? read_big_endian(reader, 2u << (type - ARRAY_16))
                                                : fail(reader);
}

uint64_t drt_read_unsigned(drt_reader *reader) {
    uint64_t type = read_big_endian(reader, 1);
    if (type < 0x80) {
        return type;
    }
    if (type < UINT_8 || type > INT_64) {
        return fail(reader);
    }
    size_t bytes = (size_t)1 << type % 4;
    uint64_t value = read_big_endian(reader, bytes);
    return type >= INT_8 && value >> (8 * bytes - 1) ? fail(reader) : value;
}

bool drt_read_bool(drt_reader *reader) {
    uint64_t type = read_big_endian(reader, 1);
    return type == FALSE || type == TRUE ? type == TRUE : fail(reader);
}

uint64_t drt_read_bits(drt_reader *reader, drt_bits *bits) {
    uint64_t type = read_big_endian(reader, 1);
    uint64_t bytes =
        type >= BIN_8 && type <= BIN_32 ? read_big_endian(reader, 1u << (type - BIN_8)) : fail(reader);
    *bits = (drt_bits){{0}};
    if (reader->failed || bytes > reader->left) {
        return fail(reader);
    }
    drt_copy(bits, reader->at, bytes < sizeof *bits ? (size_t)bytes : sizeof *bits);
    reader->at += bytes;
    reader->left -= (size_t)bytes;
    return bytes;
}

static void write_byte(drt_writer *writer, uint64_t byte) {
    if (writer->length < writer->capacity) {
        writer->start[writer->length] = (uint8_t)byte;
    }
    writer->length++;
}

static void write_typed(drt_writer *writer, uint32_t type, uint64_t value, uint32_t bytes) {
    write_byte(writer, type);
    while (bytes--) {
        write_byte(writer, value >> 8 * bytes);
    }
}

void drt_write_raw(drt_writer *writer, const void *bytes, size_t count) {
    if (writer->length < writer->capacity) {
        size_t room = writer->capacity - writer->length;
        drt_copy(writer->start + writer->length, bytes, count < room ? count : room);
    }
    writer->length += count;
}

void drt_write_array(drt_writer *writer, uint16_t count) {
    count < 16 ? write_byte(writer, FIX_ARRAY | count) : write_typed(writer, ARRAY_16, count, 2);
}

void drt_write_map(drt_writer *writer, uint16_t count) {
    count < 16 ? write_byte(writer, FIX_MAP | count) : write_typed(writer, MAP_16, count, 2);
}

void drt_write_unsigned(drt_writer *writer, uint64_t value) {
    if (value < 0x80) {
        write_byte(writer, value);
    } else {
        uint32_t size = (uint32_t)(value > UINT8_MAX) + (value > UINT16_MAX) + (value > UINT32_MAX);
        write_typed(writer, UINT_8 + size, value, 1u << size);
    }
}

void drt_write_bool(drt_writer *writer, bool value) {
    write_byte(writer, value ? TRUE : FALSE);
}

void drt_write_bits(drt_writer *writer, const drt_bits *bits, uint32_t bit_count) {
    write_typed(writer, BIN_8, (bit_count + 7) / 8, 1);
    drt_write_raw(writer, bits, (bit_count + 7) / 8);
}

void drt_write_text(drt_writer *writer, const char *text) {
    size_t length = 0;
    while (length < UINT8_MAX && text[length]) {
        length++;
    }
    length < 32 ? write_byte(writer, FIX_TEXT | length) : write_typed(writer, TEXT_8, length, 1);
    drt_write_raw(writer, text, length);
}
