/* The little of msgpack that frames use: flat arrays of unsigned integers, booleans and byte strings.
 * The reader takes every encoding of a value, and the writer gives the shortest. */
#ifndef DRT_MSGPACK_H
#define DRT_MSGPACK_H

#include "bits.h"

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

uint64_t drt_read_array(drt_reader *reader);
uint64_t drt_read_unsigned(drt_reader *reader);
bool drt_read_bool(drt_reader *reader);

/* Returns the length in bytes, and keeps as many of them as fit. */
uint64_t drt_read_bits(drt_reader *reader, drt_bits *bits);

void drt_write_raw(drt_writer *writer, const void *bytes, size_t count);
void drt_write_array(drt_writer *writer, uint16_t count);
void drt_write_map(drt_writer *writer, uint16_t count);
void drt_write_unsigned(drt_writer *writer, uint64_t value);
void drt_write_bool(drt_writer *writer, bool value);
void drt_write_bits(drt_writer *writer, const drt_bits *bits, uint32_t bit_count);

/* The text has at most 255 bytes. */
void drt_write_text(drt_writer *writer, const char *text);

#endif
