/* The calls of the WebAssembly module that `decoder-rt wasm` writes. docs/webassembly.md explains them.
 *
 * A quantum circuit can pass only 32-bit integers, and can take one back. So the module keeps the sequence
 * numbers and each block's last reply, and bit vectors travel as words of 31 bits.
 *
 * A circuit cannot handle an error either. So the first refusal becomes the shot's status, a drt_status, and
 * every later request of that shot is ignored. A call whose answer is not the status then returns 0. */
#ifndef DRT_WASM_MODULE_H
#define DRT_WASM_MODULE_H

#include "decoder_rt.h"

/* A later version only adds calls and fields. Version 1 lacks decoder_settle and DRT_WASM_ERROR_PPB. */
#define DRT_WASM_VERSION 2

/* The sign bit stays clear, because the PECOS emulator silently turns a larger argument into 2^31 - 1. */
#define DRT_WASM_WORD_BITS 31

#ifdef __wasm__
#define DRT_WASM_EXPORT(name) __attribute__((export_name(#name))) name
#else
#define DRT_WASM_EXPORT(name) name
#endif

typedef enum {
    DRT_WASM_CHECKS = 0,
    DRT_WASM_CONFIDENCE = 1,
    DRT_WASM_GUESS = 2,
    DRT_WASM_PATH = 3,
    DRT_WASM_X_WEIGHT = 4,
    DRT_WASM_Z_WEIGHT = 5,
    DRT_WASM_X_ROUND = 6,
    DRT_WASM_Z_ROUND = 7,
    DRT_WASM_ERROR_PPB = 8,
} drt_wasm_field;

/* Checks the image and sets up the engine. If the host does not call this, the first shot does that work. */
void DRT_WASM_EXPORT(init)(void);

uint32_t DRT_WASM_EXPORT(decoder_version)(void);

/* These return the shot's status. */
uint32_t DRT_WASM_EXPORT(decoder_start_shot)(uint32_t recovery_mode);
uint32_t DRT_WASM_EXPORT(decoder_prepare)(uint32_t block, uint32_t basis);
uint32_t DRT_WASM_EXPORT(decoder_gate)(uint32_t block, uint32_t gate);
uint32_t DRT_WASM_EXPORT(decoder_cnot)(uint32_t control, uint32_t target);
uint32_t DRT_WASM_EXPORT(decoder_settle)(uint32_t block);
uint32_t DRT_WASM_EXPORT(decoder_status)(void);

/* A round or a readout carries word 0 of its vectors. This gives it each later word beforehand, once, even if
 * it is zero. A round has as many words as the longer of its two vectors. For a readout, `flags` is 0. */
uint32_t DRT_WASM_EXPORT(decoder_load)(uint32_t block, uint32_t word, uint32_t bits, uint32_t flags);

/* Returns the drt_checks that the cycle still needs, or 0 at its stop. */
uint32_t DRT_WASM_EXPORT(decoder_round)(uint32_t block, uint32_t syndrome, uint32_t flags);

/* Returns the logical results. */
uint32_t DRT_WASM_EXPORT(decoder_readout)(uint32_t block, uint32_t basis, uint32_t data);

/* These read a block's last reply, which for the first must be a stop. `pauli` is DRT_X or DRT_Z, and `field`
 * is a drt_wasm_field. A field that the reply lacks is 0. A readout's weight is DRT_WASM_X_WEIGHT. */
uint32_t DRT_WASM_EXPORT(decoder_recovery)(uint32_t block, uint32_t pauli, uint32_t word);
uint32_t DRT_WASM_EXPORT(decoder_field)(uint32_t block, uint32_t field);

#endif
