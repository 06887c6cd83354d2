/* Images and engines on the heap, each in an allocation of exactly its size, for tests and fuzz targets. */
#ifndef DRT_FIXTURE_H
#define DRT_FIXTURE_H

#include <setjmp.h>

#include "decoder_rt.h"

typedef struct {
    uint8_t *bytes;
    size_t size;
} buffer;

typedef struct {
    drt_engine *engine;
    void *allocation;
} fixture;

/* A broken invariant of the core ends the program, unless a test that expects one has set this. */
extern jmp_buf *after_broken_invariant;

/* SplitMix64. Any state will do. */
uint64_t random_word(uint64_t *state);
uint32_t random_below(uint64_t *state, uint32_t limit);
drt_bits random_bits(uint64_t *state, uint32_t count);

/* These end the program if the file cannot be read or memory runs out. The caller frees `bytes`. */
buffer read_file(const char *folder, const char *name);
buffer copy_of(const void *bytes, size_t size);

/* Makes an image's length and checksum agree with its contents. */
void mend_image(buffer image);

/* Sets up an engine in storage whose alignment and garbage depend on the seed. Gives
 * DRT_ERROR_STORAGE_TOO_SMALL for one that needs more than 64 MB. */
drt_status fixture_start(fixture *made, buffer image, const drt_settings *settings, uint64_t seed);
void fixture_end(fixture *made);

/* Any stop rule, order, space decoder and noise, with small work limits. An image may lack what they need. */
drt_settings random_settings(uint64_t *state, bool history);

bool same_reply(const drt_reply *a, const drt_reply *b);

#endif
