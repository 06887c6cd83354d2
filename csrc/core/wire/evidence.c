#include "wire/evidence.h"

#include "base/checksum.h"

/* A byte string's type and length. Neither field needs more than one byte for its length. */
enum { HEADER_BYTES = 2 };
enum {
    MAX_EVIDENCE_BYTES = DRT_EVIDENCE_FIELDS * HEADER_BYTES + DRT_MAX_HERALDS * DRT_HERALD_BYTES +
                         DRT_MAX_DOUBTS * DRT_DOUBT_BYTES
};

static uint16_t number_at(const uint8_t *at) {
    return (uint16_t)(at[0] | at[1] << 8);
}

static void write_number(drt_writer *writer, uint16_t number) {
    pack_write_byte(writer, number & UINT8_MAX);
    pack_write_byte(writer, number >> 8);
}

drt_status drt_read_evidence(drt_reader *reader, uint32_t fields, drt_evidence *evidence) {
    DRT_ASSERT(fields >= 1 && fields <= DRT_EVIDENCE_FIELDS);
    drt_reader heralds = drt_read_bytes(reader);
    drt_reader doubts = fields == DRT_EVIDENCE_FIELDS ? drt_read_bytes(reader) : (drt_reader){0};
    evidence->herald_count = evidence->doubt_count = 0;
    if (heralds.left % DRT_HERALD_BYTES || doubts.left % DRT_DOUBT_BYTES) {
        return DRT_ERROR_WRONG_LENGTH;
    }
    if (heralds.left > DRT_MAX_HERALDS * DRT_HERALD_BYTES || doubts.left > DRT_MAX_DOUBTS * DRT_DOUBT_BYTES) {
        return DRT_ERROR_BAD_VALUE;
    }
    for (size_t at = 0; at < heralds.left; at += DRT_HERALD_BYTES) {
        evidence->heralds[evidence->herald_count++] = number_at(heralds.at + at);
    }
    for (size_t at = 0; at < doubts.left; at += DRT_DOUBT_BYTES) {
        evidence->doubts[evidence->doubt_count++] = (drt_doubt){number_at(doubts.at + at), doubts.at[at + 2]};
    }
    return DRT_OK;
}

void drt_write_evidence(drt_writer *writer, const drt_evidence *evidence) {
    uint32_t fields = drt_evidence_fields(evidence);
    if (!fields) {
        return;
    }
    DRT_ASSERT(drt_evidence_is_within_limits(evidence));
    drt_start_bytes(writer, evidence->herald_count * DRT_HERALD_BYTES);
    for (uint32_t i = 0; i < evidence->herald_count; i++) {
        write_number(writer, evidence->heralds[i]);
    }
    if (fields == DRT_EVIDENCE_FIELDS) {
        drt_start_bytes(writer, evidence->doubt_count * DRT_DOUBT_BYTES);
        for (uint32_t i = 0; i < evidence->doubt_count; i++) {
            write_number(writer, evidence->doubts[i].bit);
            pack_write_byte(writer, evidence->doubts[i].sureness);
        }
    }
}

/* Of the fields as they are written, since the struct has padding. Evidence that is past the limits is never
 * carried out, and so never remembered: it has the checksum of no bytes. */
uint64_t drt_evidence_checksum(const drt_evidence *evidence) {
    if (!drt_evidence_fields(evidence)) {
        return 0;
    }
    uint8_t bytes[MAX_EVIDENCE_BYTES];
    drt_writer writer = {bytes, sizeof bytes, 0};
    if (drt_evidence_is_within_limits(evidence)) {
        drt_write_evidence(&writer, evidence);
    }
    DRT_ASSERT(writer.length <= sizeof bytes);
    return drt_checksum(bytes, writer.length, 0) | 1;
}
