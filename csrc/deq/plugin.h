/* What Microsoft's deq asks of a decoder plugin, in revision 1 of its interface. The names and numbers are
 * fixed by deq/deq_decoder_abi/include/deq_decoder.h in the repository microsoft/qdk-ec.
 *
 * deq calls a detector a vertex, and a fault an edge. It gives each of its threads a handle of its own, and
 * handles share nothing. A handle can go on after a failed call. These five functions are the required ones.
 * The optional ones are left out: those for seeds, probabilities that change with each shot, and loss. */
#ifndef DRT_DEQ_PLUGIN_H
#define DRT_DEQ_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#define DEQ_REVISION 1

enum {
    DEQ_OK = 0,
    DEQ_NEEDS_ROOM = 1, /* The count is set to the room needed, and deq asks again. */
    DEQ_FAILED = -1,
    DEQ_BAD_ARGUMENT = -2,
};

uint32_t deq_decoder_abi_version(void);

/* Edge i lights vertices[starts[i]] to vertices[starts[i + 1] - 1]. `settings` is JSON, or NULL.
 * The handle keeps none of the arguments. */
int32_t deq_decoder_create(uint64_t vertex_count, uint64_t edge_count, const double *probabilities,
                           const uint64_t *starts, const uint64_t *vertices, size_t vertices_length,
                           const char *settings, void **handle);

/* Vertex i is lit if syndrome[i / 8] >> (7 - i % 8) & 1. Writes the numbers of the chosen edges, ascending.
 */
int32_t deq_decoder_decode(void *handle, uint64_t syndrome_bits, const uint8_t *syndrome,
                           size_t syndrome_bytes, uint64_t *edges, size_t room, size_t *count);

/* Ignores NULL. */
void deq_decoder_destroy(void *handle);

/* Why this thread's latest failed call failed, or NULL if none has. */
const char *deq_decoder_last_error(void);

#endif
