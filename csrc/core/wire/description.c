#include "wire/description.h"

#include "wire/msgpack.h"

static uint64_t read_map(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1);
    if ((type & 0xF0) == PACK_FIX_MAP) {
        return type & 0x0F;
    }
    return type == PACK_MAP_16 ? pack_read_big_endian(reader, 2) : pack_fail(reader);
}

/* Returns a reader of the text, which is empty after a failure. */
static drt_reader read_text(drt_reader *reader) {
    uint64_t type = pack_read_big_endian(reader, 1), bytes = type & 0x1F;
    if ((type & 0xE0) != PACK_FIX_TEXT) {
        bytes = type >= PACK_TEXT_8 && type <= PACK_TEXT_32
                    ? pack_read_big_endian(reader, 1u << (type - PACK_TEXT_8))
                    : pack_fail(reader);
    }
    if (bytes > reader->left) {
        bytes = pack_fail(reader);
    }
    drt_reader text = {reader->at, (size_t)bytes, false};
    reader->at += text.left;
    reader->left -= text.left;
    return text;
}

/* Every release writes only texts before the checks: the name and the fingerprint. */
static void skip_to_checks(drt_reader *reader) {
    static const char wanted[] = "checks";
    for (uint64_t entries = read_map(reader); entries; entries--) {
        drt_reader key = read_text(reader);
        if (key.left == sizeof wanted - 1 && !__builtin_memcmp(key.at, wanted, key.left)) {
            return;
        }
        read_text(reader);
    }
    pack_fail(reader);
}

/* Such as "XZZX_". */
static drt_operator read_pauli_string(drt_reader *reader, uint32_t qubits) {
    drt_operator pauli = {{{0}}, {{0}}};
    drt_reader letters = read_text(reader);
    drt_require(reader, letters.left == qubits);
    for (uint32_t qubit = 0; !reader->failed && qubit < qubits; qubit++) {
        uint8_t letter = letters.at[qubit];
        drt_require(reader, letter == '_' || letter == 'X' || letter == 'Y' || letter == 'Z');
        if (letter == 'X' || letter == 'Y') {
            bits_flip(&pauli.x, qubit);
        }
        if (letter == 'Z' || letter == 'Y') {
            bits_flip(&pauli.z, qubit);
        }
    }
    return pauli;
}

bool drt_read_described_checks(const drt_image *image, drt_operator *checks) {
    drt_reader reader = {drt_image_array(image, image->description), (size_t)image->description.count, false};
    skip_to_checks(&reader);
    drt_require(&reader, drt_read_array(&reader) == image->shape.checks);
    for (uint32_t check = 0; check < image->shape.checks; check++) {
        checks[check] = read_pauli_string(&reader, image->shape.qubits);
    }
    return !reader.failed;
}
