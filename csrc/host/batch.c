#include "batch.h"

#include <string.h>

size_t drt_execute_batch(drt_engine *engine, const drt_request *model, uint64_t first_block,
                         const int64_t *indices, uint64_t *sequences, size_t count, const uint8_t *bits,
                         size_t bits_bytes, const uint8_t *flags, size_t flags_bytes, drt_reply *replies) {
    drt_request request = *model;
    for (size_t row = 0; row < count; row++) {
        request.block = first_block + (uint64_t)indices[row];
        request.sequence = sequences[indices[row]];
        if (bits) {
            memcpy(&request.bits, bits + row * bits_bytes, bits_bytes);
        }
        if (flags) {
            memcpy(&request.flags, flags + row * flags_bytes, flags_bytes);
        }
        if (drt_engine_execute(engine, &request, &replies[row]) != DRT_OK) {
            return row;
        }
        sequences[indices[row]]++;
    }
    return count;
}
