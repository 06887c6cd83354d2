/* The two optional fields that end a request with evidence. protocol/README.md specifies every byte.
 *
 * `heralds` is a byte string of little-endian 16-bit numbers. `doubts` is one of such numbers, each followed
 * by a byte of sureness. So heralds 5 and 300, and bit 2 at odds of 4 to 1, are <05 00 2c 01>, <02 00 10>. */
#ifndef DRT_EVIDENCE_H
#define DRT_EVIDENCE_H

#include "wire/msgpack.h"

enum { DRT_EVIDENCE_FIELDS = 2, DRT_HERALD_BYTES = 2, DRT_DOUBT_BYTES = 3 };

/* How many of the two fields it takes, since empty ones at the end are left out. NULL is allowed. */
static inline uint32_t drt_evidence_fields(const drt_evidence *evidence) {
    return !evidence ? 0 : evidence->doubt_count ? DRT_EVIDENCE_FIELDS : evidence->herald_count != 0;
}

static inline bool drt_evidence_is_within_limits(const drt_evidence *evidence) {
    return evidence->herald_count <= DRT_MAX_HERALDS && evidence->doubt_count <= DRT_MAX_DOUBTS;
}

/* Reads one field or both. A field that is no byte string fails the reader. One with a part of an entry gives
 * DRT_ERROR_WRONG_LENGTH, and one with too many DRT_ERROR_BAD_VALUE. The entries themselves are not judged.
 */
drt_status drt_read_evidence(drt_reader *reader, uint32_t fields, drt_evidence *evidence);

/* Writes drt_evidence_fields fields. The evidence must be within the limits. */
void drt_write_evidence(drt_writer *writer, const drt_evidence *evidence);

/* What tells a repeat from a request with other evidence. It is 0 just if there is none. Saved states hold
 * it, so it must never change. Any counts are allowed. */
uint64_t drt_evidence_checksum(const drt_evidence *evidence);

#endif
