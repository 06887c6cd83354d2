/* What differs from one module to the next. decoder_rt/_wasm/sources.py writes the definitions. */
#ifndef DRT_WASM_CONTENTS_H
#define DRT_WASM_CONTENTS_H

#include "decoder_rt.h"

/* What the module keeps for a block, on the circuit's behalf. */
typedef struct {
    uint64_t next_sequence;
    drt_reply last_reply;
    drt_bits loaded_bits;
    drt_bits loaded_flags;
    uint32_t loaded_words; /* Bit i is set once word i has been loaded. */
} drt_wasm_block;

extern const drt_settings drt_wasm_settings;
extern const uint64_t drt_wasm_image[];
extern const size_t drt_wasm_image_bytes;
extern uint8_t drt_wasm_storage[];
extern const size_t drt_wasm_storage_bytes;
extern drt_wasm_block drt_wasm_blocks[]; /* One for each of the settings' max_blocks. */

#endif
