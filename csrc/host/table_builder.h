/* Builds the lookup table in parts that fit the cache, so that the caller can show progress and give up. */
#ifndef DRT_TABLE_BUILDER_H
#define DRT_TABLE_BUILDER_H

#include "space/table.h"

/* cffi: begin */

typedef struct drt_table_builder drt_table_builder;

/* The lightest pair of combinations with equal keys and different classes, as column indices of `index_bits`
 * each. If there is one, the faults are not distinguishable, and `weight` is the effective distance. */
typedef struct {
    uint32_t weight; /* 0 if there is none. */
    uint64_t indices[2];
} drt_table_conflict;

/* The columns must be distinct, start with the zero column, and outlive the builder. `buckets` has room for
 * 2^bucket_bits + 1 values, and `entries` for every combination and 8 more bytes. NULL if memory runs out. */
drt_table_builder *drt_table_builder_new(const drt_image_table *layout, const drt_column *columns,
                                         uint32_t part_bits, uint32_t *buckets, uint8_t *entries);

/* Builds the next of the 2^part_bits parts. Returns false if memory runs out. */
bool drt_table_builder_step(drt_table_builder *builder);

drt_table_conflict drt_table_builder_conflict(const drt_table_builder *builder);

void drt_table_builder_free(drt_table_builder *builder);

/* cffi: end */

#endif
