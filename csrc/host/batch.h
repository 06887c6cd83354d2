/* One request for each of many blocks, from arrays, so that Python pays for one call. */
#ifndef DRT_BATCH_H
#define DRT_BATCH_H

#include "decoder_rt.h"

/* cffi: begin */

/* The evidence of all rows. Row i has `heralds` from `herald_starts[i]` up to `herald_starts[i + 1]`, which
 * are at most DRT_MAX_HERALDS, and row i of `probabilities`. Either kind may be NULL. */
typedef struct {
    const int64_t *herald_starts;
    const uint16_t *heralds;
    const double *probabilities;
    uint32_t bits; /* In a row of probabilities. */
} drt_evidence_rows;

/* Row i is for block `first_block + indices[i]`, whose next sequence number is `sequences[indices[i]]`.
 * `model` gives the kind and the option, and the rows of `bits` and `flags`, where not NULL, the vectors.
 * A CNOT's target is `model->target + indices[i]`, with `target_sequences`, which is otherwise NULL.
 * `evidence` may be NULL. Doubts are cut as for a frame, so that a batch decodes as a service does.
 * Starts at `first_row`, and returns the first row that was not carried out. Its reply's status is the
 * refusal, or DRT_OK if `slice_ns` ran out, which lets the caller attend to signals before it goes on. */
size_t drt_execute_batch(drt_engine *engine, const drt_request *model, uint64_t first_block,
                         const int64_t *indices, uint64_t *sequences, uint64_t *target_sequences,
                         size_t count, const uint8_t *bits, size_t bits_bytes, const uint8_t *flags,
                         size_t flags_bytes, const drt_evidence_rows *evidence, drt_reply *replies,
                         size_t first_row, uint64_t slice_ns);

/* cffi: end */

#endif
