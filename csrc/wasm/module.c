/* Turns a circuit's integer calls into the engine's requests. */
#include "module.h"

#include "contents.h"

#define MAX_WORDS ((DRT_MAX_BITS + DRT_WASM_WORD_BITS - 1) / DRT_WASM_WORD_BITS)

static drt_engine *engine;
static drt_status shot_status = DRT_ERROR_UNKNOWN_BLOCK; /* No block is open before the first shot. */

/* Returns whether the shot goes on. */
static bool require(bool condition, drt_status refusal) {
    if (shot_status == DRT_OK && !condition) {
        shot_status = refusal;
    }
    return shot_status == DRT_OK;
}

static bool require_block(uint32_t block) {
    return require(block < drt_wasm_settings.max_blocks, DRT_ERROR_UNKNOWN_BLOCK);
}

static uint32_t get_word(const drt_bits *vector, uint32_t word) {
    uint32_t value = 0, start = word * DRT_WASM_WORD_BITS;
    for (uint32_t bit = start; bit < start + DRT_WASM_WORD_BITS && bit < DRT_MAX_BITS; bit++) {
        value |= (uint32_t)(vector->word[bit / 64] >> bit % 64 & 1) << (bit - start);
    }
    return value;
}

/* The word must still be zero. Bits past its end, or past the longest vector's, are refused. */
static void put_word(drt_bits *vector, uint32_t word, uint32_t value) {
    uint32_t start = word * DRT_WASM_WORD_BITS;
    for (uint32_t bit = start; bit < start + DRT_WASM_WORD_BITS && bit < DRT_MAX_BITS; bit++) {
        vector->word[bit / 64] |= (uint64_t)(value & 1) << bit % 64;
        value >>= 1;
    }
    require(value == 0, DRT_ERROR_STRAY_BITS);
}

/* Gives the request its sequence number, and keeps the reply. Returns whether it was carried out. */
static bool execute(drt_request *request) {
    drt_wasm_block *state = &drt_wasm_blocks[request->block];
    request->sequence = state->next_sequence++;
    shot_status = drt_engine_execute(engine, request, &state->last_reply);
    return shot_status == DRT_OK;
}

/* Completes the request's vectors, the longer of which has `length` bits, and carries it out. A word that
 * was never loaded is refused, since zeros in its place would decode to a wrong answer without a sign. */
static bool execute_with_vectors(drt_request *request, uint32_t length, uint32_t bits, uint32_t flags) {
    drt_wasm_block *state = &drt_wasm_blocks[request->block];
    for (uint32_t word = 1; word * DRT_WASM_WORD_BITS < length; word++) {
        if (!require(state->loaded_words >> word & 1, DRT_ERROR_WRONG_LENGTH)) {
            return false;
        }
    }
    request->bits = state->loaded_bits;
    request->flags = state->loaded_flags;
    put_word(&request->bits, 0, bits);
    put_word(&request->flags, 0, flags);
    state->loaded_bits = state->loaded_flags = (drt_bits){{0}};
    state->loaded_words = 0;
    return shot_status == DRT_OK && execute(request);
}

static drt_status set_up(void) {
    return drt_engine_init(drt_wasm_image, drt_wasm_image_bytes, &drt_wasm_settings, drt_wasm_storage,
                           drt_wasm_storage_bytes, &engine);
}

void init(void) {
    drt_status status = set_up();
    shot_status = status == DRT_OK ? DRT_ERROR_UNKNOWN_BLOCK : status;
}

uint32_t decoder_version(void) {
    return DRT_WASM_VERSION;
}

uint32_t decoder_start_shot(uint32_t recovery_mode) {
    shot_status = engine ? DRT_OK : set_up();
    for (uint32_t block = 0; shot_status == DRT_OK && block < drt_wasm_settings.max_blocks; block++) {
        drt_wasm_blocks[block] = (drt_wasm_block){0};
        if (execute(&(drt_request){.kind = DRT_REQUEST_RECLAIM, .block = block})) {
            execute(&(drt_request){.kind = DRT_REQUEST_OPEN, .option = recovery_mode, .block = block});
        }
    }
    return shot_status;
}

uint32_t decoder_prepare(uint32_t block, uint32_t basis) {
    if (require_block(block)) {
        execute(&(drt_request){.kind = DRT_REQUEST_PREPARE, .option = basis, .block = block});
    }
    return shot_status;
}

uint32_t decoder_gate(uint32_t block, uint32_t gate) {
    if (require_block(block)) {
        execute(&(drt_request){.kind = DRT_REQUEST_GATE, .option = gate, .block = block});
    }
    return shot_status;
}

uint32_t decoder_cnot(uint32_t control, uint32_t target) {
    if (require_block(control) && require_block(target) && require(control != target, DRT_ERROR_BAD_VALUE)) {
        drt_request request = {.kind = DRT_REQUEST_CNOT, .block = control, .target = target};
        request.target_sequence = drt_wasm_blocks[target].next_sequence++;
        execute(&request);
        drt_wasm_blocks[target].last_reply = drt_wasm_blocks[control].last_reply;
    }
    return shot_status;
}

uint32_t decoder_settle(uint32_t block) {
    if (require_block(block)) {
        execute(&(drt_request){.kind = DRT_REQUEST_SETTLE, .block = block});
    }
    return shot_status;
}

uint32_t decoder_status(void) {
    return shot_status;
}

uint32_t decoder_load(uint32_t block, uint32_t word, uint32_t bits, uint32_t flags) {
    if (require_block(block) && require(word >= 1 && word < MAX_WORDS, DRT_ERROR_BAD_VALUE)) {
        drt_wasm_block *state = &drt_wasm_blocks[block];
        if (require(!(state->loaded_words >> word & 1), DRT_ERROR_WRONG_LENGTH)) {
            put_word(&state->loaded_bits, word, bits);
            put_word(&state->loaded_flags, word, flags);
            state->loaded_words |= UINT32_C(1) << word;
        }
    }
    return shot_status;
}

uint32_t decoder_round(uint32_t block, uint32_t syndrome, uint32_t flags) {
    if (!require_block(block)) {
        return 0;
    }
    const drt_reply *reply = &drt_wasm_blocks[block].last_reply;
    drt_shape shape = drt_engine_shape(engine);
    uint32_t length = shape.checks > shape.flags ? shape.checks : shape.flags;
    drt_request request = {.kind = DRT_REQUEST_ROUND, .option = reply->checks, .block = block};
    if (!require(reply->kind != DRT_REPLY_RESULT, DRT_ERROR_WRONG_PHASE) ||
        !execute_with_vectors(&request, length, syndrome, flags)) {
        return 0;
    }
    return reply->kind == DRT_REPLY_STOP ? 0 : reply->checks;
}

uint32_t decoder_readout(uint32_t block, uint32_t basis, uint32_t data) {
    drt_request request = {.kind = DRT_REQUEST_READOUT, .option = basis, .block = block};
    if (!require_block(block) || !execute_with_vectors(&request, drt_engine_shape(engine).qubits, data, 0)) {
        return 0;
    }
    return drt_wasm_blocks[block].last_reply.logical;
}

uint32_t decoder_recovery(uint32_t block, uint32_t pauli, uint32_t word) {
    if (!require_block(block) ||
        !require((pauli == DRT_X || pauli == DRT_Z) && word < MAX_WORDS, DRT_ERROR_BAD_VALUE)) {
        return 0;
    }
    const drt_reply *reply = &drt_wasm_blocks[block].last_reply;
    if (!require(reply->kind == DRT_REPLY_STOP, DRT_ERROR_WRONG_PHASE)) {
        return 0;
    }
    return get_word(pauli == DRT_X ? &reply->x : &reply->z, word);
}

uint32_t decoder_field(uint32_t block, uint32_t field) {
    if (!require_block(block)) {
        return 0;
    }
    const drt_reply *reply = &drt_wasm_blocks[block].last_reply;
    const uint32_t fields[] = {
        [DRT_WASM_CHECKS] = reply->checks,
        [DRT_WASM_CONFIDENCE] = reply->confidence,
        [DRT_WASM_GUESS] = reply->guess,
        [DRT_WASM_PATH] = reply->path,
        [DRT_WASM_X_WEIGHT] = reply->weight[0],
        [DRT_WASM_Z_WEIGHT] = reply->weight[1],
        [DRT_WASM_X_ROUND] = reply->accepted_round[0],
        [DRT_WASM_Z_ROUND] = reply->accepted_round[1],
        [DRT_WASM_ERROR_PPB] = reply->error_ppb,
    };
    return require(field < sizeof fields / sizeof *fields, DRT_ERROR_BAD_VALUE) ? fields[field] : 0;
}
