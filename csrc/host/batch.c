#include "batch.h"

#include <string.h>

#include "doubts.h"
#include "engine.h"
#include "system.h"

#define ROWS_BETWEEN_CLOCKS 16
#define ROWS_AHEAD 2
#define BACKLOG_BYTES_IN_USE 256

/* A large batch does not fit in the cache. So ask for a later row's block, and a still later row's entry. */
static void prefetch(const drt_engine *engine, uint64_t soon, uint64_t later) {
    const drt_block_table *table = &engine->blocks;
    __builtin_prefetch(&table->entries[drt_block_table_home(table, later)]);
    uint32_t slot = drt_block_table_find(table, soon)->slot;
    if (slot != DRT_NO_SLOT) {
        const uint8_t *block = drt_block_table_at(table, slot);
        /* Most rounds touch no more of a history than the start of its backlog, and its intake. */
        size_t history = engine->context.history_offset;
        for (size_t at = 0; at < history + BACKLOG_BYTES_IN_USE && at < table->block_bytes; at += 64) {
            __builtin_prefetch(block + at);
        }
        for (size_t at = 0; engine->context.worker && at < 2 * sizeof(drt_side_intake); at += 64) {
            __builtin_prefetch(block + history + offsetof(drt_history, intake) + at);
        }
    }
}

/* Returns `evidence`, or NULL if the row has none. */
static const drt_evidence *evidence_of_row(const drt_engine *engine, uint32_t kind,
                                           const drt_evidence_rows *rows, size_t row,
                                           drt_evidence *evidence) {
    evidence->herald_count = evidence->doubt_count = 0;
    if (rows->herald_starts) {
        for (int64_t at = rows->herald_starts[row]; at < rows->herald_starts[row + 1]; at++) {
            evidence->heralds[evidence->herald_count++] = rows->heralds[at];
        }
    }
    if (rows->probabilities) {
        drt_shape shape = drt_engine_shape(engine);
        drt_add_doubts(evidence, rows->probabilities + row * rows->bits, rows->bits,
                       drt_room_for_doubts(&shape, kind, evidence->herald_count));
    }
    return drt_evidence_fields(evidence) ? evidence : NULL;
}

size_t drt_execute_batch(drt_engine *engine, const drt_request *model, uint64_t first_block,
                         const int64_t *indices, uint64_t *sequences, uint64_t *target_sequences,
                         size_t count, const uint8_t *bits, size_t bits_bytes, const uint8_t *flags,
                         size_t flags_bytes, const drt_evidence_rows *evidence, drt_reply *replies,
                         size_t first_row, uint64_t slice_ns) {
    drt_request request = *model;
    drt_evidence own_evidence;
    uint64_t start_ns = drt_now_ns();
    for (size_t row = first_row; row < count; row++) {
        if (row + 2 * ROWS_AHEAD < count) {
            prefetch(engine, first_block + (uint64_t)indices[row + ROWS_AHEAD],
                     first_block + (uint64_t)indices[row + 2 * ROWS_AHEAD]);
        }
        request.block = first_block + (uint64_t)indices[row];
        request.sequence = sequences[indices[row]];
        if (target_sequences) {
            request.target = model->target + (uint64_t)indices[row];
            request.target_sequence = target_sequences[indices[row]];
        }
        if (bits) {
            memcpy(&request.bits, bits + row * bits_bytes, bits_bytes);
        }
        if (flags) {
            memcpy(&request.flags, flags + row * flags_bytes, flags_bytes);
        }
        if (evidence) {
            request.evidence = evidence_of_row(engine, request.kind, evidence, row, &own_evidence);
        }
        if (drt_engine_execute(engine, &request, &replies[row]) != DRT_OK) {
            return row;
        }
        sequences[indices[row]]++;
        if (target_sequences) {
            target_sequences[indices[row]]++;
        }
        if ((row + 1) % ROWS_BETWEEN_CLOCKS == 0 && row + 1 < count && drt_now_ns() - start_ns >= slice_ns) {
            replies[row + 1].status = DRT_OK;
            return row + 1;
        }
    }
    return count;
}
