#include "base/image.h"

#include "base/bits.h"
#include "base/checksum.h"

_Static_assert(sizeof(drt_image) == 600 && sizeof(drt_column) == 48 && sizeof(drt_step) == 8 &&
                   sizeof(drt_image_fault) == 128 && sizeof(drt_image_extension) == 240 &&
                   sizeof(drt_image_pair) == 28 && sizeof(drt_image_site) == 12 &&
                   sizeof(drt_image_effect) == 168 && sizeof(drt_listed_fault) == 24,
               "The structs of an image must have the same layout on every machine.");

#define MAX_FAULTS 16384
#define MAX_PAIRS (1 << 20)

static bool fits(const drt_image *image, drt_span span, size_t item_bytes) {
    return span.offset % 8 == 0 && span.offset <= image->bytes &&
           span.count <= (image->bytes - span.offset) / item_bytes;
}

static bool within(drt_bits bits, uint32_t length) {
    return !bits_any(bits_without(bits, bits_low_ones(length)));
}

static bool valid_vectors(const drt_image *image, drt_span span, uint64_t count, uint32_t length) {
    if (span.count != count || !fits(image, span, sizeof(drt_bits))) {
        return false;
    }
    const drt_bits *vectors = drt_image_array(image, span);
    for (size_t i = 0; i < count; i++) {
        if (!within(vectors[i], length)) {
            return false;
        }
    }
    return true;
}

static bool valid_table(const drt_image *image, const drt_image_side *side) {
    const drt_image_table *table = &side->table;
    if (table->radius > DRT_MAX_T || table->index_bits < 1 || table->index_bits > 16 ||
        table->bucket_bits < 1 || table->bucket_bits > 30 || table->entry_bytes > 8 ||
        table->radius * table->index_bits + 8 > 8 * table->entry_bytes ||
        !fits(image, table->columns, sizeof(drt_column)) || table->columns.count < 1 ||
        table->columns.count > UINT64_C(1) << table->index_bits ||
        !fits(image, table->buckets, sizeof(uint32_t)) ||
        table->buckets.count != (UINT64_C(1) << table->bucket_bits) + 1 || !fits(image, table->entries, 1)) {
        return false;
    }
    const drt_column *columns = drt_image_array(image, table->columns);
    bool valid = true;
    for (size_t i = 0; i < table->columns.count; i++) {
        valid &= columns[i].logical_class <= drt_low_ones(side->class_bits);
    }
    const uint32_t *buckets = drt_image_array(image, table->buckets);
    size_t last = (size_t)table->buckets.count - 1;
    for (size_t i = 0; i < last; i++) {
        valid &= buckets[i] <= buckets[i + 1];
    }
    return valid && (uint64_t)buckets[last] * table->entry_bytes + 8 <= table->entries.count;
}

static bool valid_trellis(const drt_image *image, const drt_image_side *side) {
    const drt_image_trellis *trellis = &side->trellis;
    if (!fits(image, trellis->steps, sizeof(drt_step)) || !fits(image, trellis->rows, sizeof(drt_bits))) {
        return false;
    }
    if (trellis->slots == 0) {
        return true;
    }
    const drt_step *steps = drt_image_array(image, trellis->steps);
    uint32_t slots = DRT_LANE_SLOTS;
    uint64_t rows = side->class_bits;
    bool valid = trellis->slots >= slots && trellis->slots <= DRT_MAX_TRELLIS_SLOTS;
    for (size_t i = 0; valid && i < trellis->steps.count; i++) {
        drt_step step = steps[i];
        valid = step.kind <= DRT_STEP_FOLD && step.mask >> slots == 0;
        if (step.kind == DRT_STEP_GROW) {
            valid &= ++slots <= trellis->slots;
        } else if (step.kind == DRT_STEP_CLOSE) {
            valid &= step.slot >= DRT_LANE_SLOTS && step.slot < slots--;
        } else if (step.kind == DRT_STEP_FOLD) {
            valid &= step.slot < DRT_LANE_SLOTS &&
                     (step.donor == 0 || (step.donor >= DRT_LANE_SLOTS && step.donor < slots--));
        }
        rows += step.kind >= DRT_STEP_CLOSE;
    }
    for (uint32_t i = 0; i < side->class_bits; i++) {
        valid &= trellis->class_slots[i] < slots;
    }
    return valid && side->class_bits <= slots && rows == trellis->rows.count;
}

static bool valid_faults(const drt_image *image, const drt_image_side *side) {
    if (!fits(image, side->faults, sizeof(drt_image_fault)) || side->faults.count > MAX_FAULTS) {
        return false;
    }
    const drt_image_fault *faults = drt_image_array(image, side->faults);
    bool valid = true;
    for (size_t i = 0; i < side->faults.count; i++) {
        valid &= bits_any(faults[i].now) && within(faults[i].now, side->syndrome_bits + side->flag_bits) &&
                 within(faults[i].next, side->syndrome_bits) &&
                 faults[i].logical_class <= drt_low_ones(side->class_bits);
    }
    return valid;
}

static bool valid_side(const drt_image *image, const drt_image_side *side) {
    const drt_shape *shape = &image->shape;
    uint64_t syndrome_bits = side->syndrome_bits;
    if (syndrome_bits + side->syndrome_offset > shape->checks ||
        (uint64_t)side->flag_bits + side->flag_offset > shape->flags ||
        syndrome_bits + side->flag_bits > DRT_MAX_BITS || side->class_bits > DRT_MAX_CLASS_BITS ||
        side->class_bits != shape->logical_qubits * (3 - image->side_count) ||
        syndrome_bits + side->class_bits > DRT_MAX_BITS || side->distance <= 2 * image->t ||
        side->distance > UINT8_MAX) {
        return false;
    }
    uint32_t recoveries = side->syndrome_bits + side->class_bits;
    return valid_vectors(image, side->implied, side->implied.count ? syndrome_bits : 0,
                         side->syndrome_bits) &&
           valid_vectors(image, side->recovery_x, recoveries, shape->qubits) &&
           valid_vectors(image, side->recovery_z, recoveries, shape->qubits) &&
           valid_vectors(image, side->readout, image->side_count == 2 ? shape->qubits : 0, recoveries) &&
           valid_table(image, side) && valid_trellis(image, side) && valid_faults(image, side);
}

/* H swaps the two sides' histories, so a fault's index must mean the same on both. Its weights may differ. */
static bool same_faults(const drt_image *image) {
    const drt_image_fault *x = drt_image_array(image, image->sides[0].faults);
    const drt_image_fault *z = drt_image_array(image, image->sides[1].faults);
    bool same = image->sides[0].faults.count == image->sides[1].faults.count;
    for (size_t i = 0; same && i < image->sides[0].faults.count; i++) {
        same = bits_equal(x[i].now, z[i].now) && bits_equal(x[i].next, z[i].next);
    }
    return same;
}

static bool valid_header(const drt_image *image) {
    const drt_shape *shape = &image->shape;
    const drt_image_side *sides = image->sides;
    bool mirrored =
        sides[0].syndrome_bits == sides[1].syndrome_bits && sides[0].flag_bits == sides[1].flag_bits;
    return shape->qubits <= DRT_MAX_BITS && shape->checks <= DRT_MAX_BITS && shape->flags <= DRT_MAX_BITS &&
           shape->logical_qubits >= 1 && shape->logical_qubits <= DRT_MAX_CLASS_BITS &&
           image->t <= DRT_MAX_T && image->flags_per_fault >= 1 && image->flags_per_fault <= DRT_MAX_BITS &&
           (image->side_count == 2 ||
            (image->side_count == 1 && !image->has_halves && !image->has_h_and_s)) &&
           (mirrored || !image->has_h_and_s) && fits(image, image->description, 1);
}

static bool valid_tracking(const drt_image *image, const drt_image_extension *extension) {
    const drt_shape *shape = &image->shape;
    if (extension->tracking.count == 0) {
        return extension->random_flags == 0 && extension->unreset_ancillas == 0;
    }
    if (image->has_halves || extension->random_flags > shape->flags ||
        extension->unreset_ancillas > DRT_MAX_BITS ||
        extension->tracking.count != 1 + shape->checks + shape->flags + extension->unreset_ancillas ||
        !fits(image, extension->tracking, sizeof(drt_image_effect))) {
        return false;
    }
    const drt_image_effect *effects = drt_image_array(image, extension->tracking);
    bool valid = true;
    for (const drt_image_effect *effect = effects; effect < effects + extension->tracking.count; effect++) {
        valid &= within(effect->syndrome, shape->checks) && within(effect->flags, shape->flags) &&
                 within(effect->ancillas, extension->unreset_ancillas);
        for (uint32_t side = 0; side < image->side_count; side++) {
            valid &= within(effect->left_syndrome[side], image->sides[side].syndrome_bits) &&
                     effect->left_class[side] <= drt_low_ones(image->sides[side].class_bits);
        }
    }
    return valid;
}

static bool valid_timed_faults(const drt_image *image, const drt_image_side *side,
                               const drt_timed_faults *timed, uint32_t t) {
    uint32_t key_bits = side->syndrome_bits + side->flag_bits;
    if (timed->starts.count == 0) {
        return true;
    }
    if (image->has_h_and_s || timed->starts.count != key_bits + 1 ||
        !fits(image, timed->starts, sizeof(uint32_t)) ||
        !fits(image, timed->listings, sizeof(drt_listed_fault)) ||
        !fits(image, timed->detectors, sizeof(uint16_t)) || !fits(image, timed->neighbours, 1) ||
        timed->neighbours.count != key_bits * (DRT_TIMED_LAYERS * DRT_TIMED_LAYER_BITS / 8) ||
        timed->most_lit > DRT_TIMED_MAX_LIT / (t + 1)) {
        return false;
    }
    const uint32_t *starts = drt_image_array(image, timed->starts);
    bool valid = starts[key_bits] <= timed->listings.count;
    for (uint32_t bit = 0; bit < key_bits; bit++) {
        uint64_t work = 1;
        for (uint32_t depth = 0; depth < t && work <= DRT_TIMED_MAX_WORK; depth++) {
            work *= starts[bit + 1] - starts[bit];
        }
        valid &= starts[bit] <= starts[bit + 1] && work <= DRT_TIMED_MAX_WORK;
    }
    const drt_listed_fault *listings = drt_image_array(image, timed->listings);
    for (const drt_listed_fault *fault = listings; fault < listings + timed->listings.count; fault++) {
        valid &= fault->logical_class <= drt_low_ones(side->class_bits) && fault->layer < DRT_TIMED_LAYERS &&
                 fault->lit_count <= timed->most_lit &&
                 (uint64_t)fault->first_detector + fault->lit_count <= timed->detectors.count;
    }
    const uint16_t *detectors = drt_image_array(image, timed->detectors);
    for (size_t i = 0; i < timed->detectors.count; i++) {
        valid &= detectors[i] % DRT_TIMED_LAYER_BITS < key_bits &&
                 detectors[i] / DRT_TIMED_LAYER_BITS < DRT_TIMED_LAYERS;
    }
    return valid;
}

static bool valid_pairs(const drt_image *image, uint32_t side, drt_span span) {
    if (!fits(image, span, sizeof(drt_image_pair)) || span.count > (image->side_count == 2 ? MAX_PAIRS : 0)) {
        return false;
    }
    const drt_image_pair *pairs = drt_image_array(image, span);
    bool valid = true;
    for (const drt_image_pair *pair = pairs; pair < pairs + span.count; pair++) {
        valid &= pair->own < image->sides[side].faults.count &&
                 pair->other < image->sides[!side].faults.count && pair->delay >= -1 && pair->delay <= 1;
    }
    return valid;
}

static bool valid_parts(const drt_image *image, drt_image_parts parts) {
    bool valid = true;
    for (uint32_t side = 0; side < 2; side++) {
        uint64_t faults = side < image->side_count ? image->sides[side].faults.count : 0;
        valid &= parts.of_side[side] % DRT_PART_DELAYED <= faults && parts.of_side[side] != DRT_PART_DELAYED;
    }
    return valid;
}

static bool valid_evidence(const drt_image *image, const drt_image_extension *extension) {
    uint64_t bits = (uint64_t)image->shape.checks + image->shape.flags + image->shape.qubits;
    if (!fits(image, extension->sites, sizeof(drt_image_site)) || extension->sites.count > UINT16_MAX ||
        !fits(image, extension->wrong_bits, sizeof(drt_image_parts)) ||
        (extension->wrong_bits.count && extension->wrong_bits.count != bits)) {
        return false;
    }
    const drt_image_site *sites = drt_image_array(image, extension->sites);
    const drt_image_parts *wrong_bits = drt_image_array(image, extension->wrong_bits);
    bool valid = true;
    for (const drt_image_site *site = sites; site < sites + extension->sites.count; site++) {
        valid &=
            valid_parts(image, site->errors[0]) && valid_parts(image, site->errors[1]) &&
            (image->has_halves ? site->checks == DRT_X || site->checks == DRT_Z : site->checks == DRT_BOTH) &&
            site->shares_operation <= (site > sites);
    }
    for (size_t bit = 0; bit < extension->wrong_bits.count; bit++) {
        valid &= valid_parts(image, wrong_bits[bit]);
    }
    return valid;
}

static bool valid_extension(const drt_image *image) {
    if (image->version > 1 && image->bytes < sizeof *image + sizeof(drt_image_extension)) {
        return false;
    }
    drt_image_extension extension = drt_image_extension_of(image);
    bool valid = extension.history_t <= DRT_MAX_T && valid_tracking(image, &extension) &&
                 valid_pairs(image, 0, extension.pairs[0]) && valid_pairs(image, 1, extension.pairs[1]) &&
                 valid_evidence(image, &extension);
    for (uint32_t i = 0; valid && i < image->side_count; i++) {
        valid = valid_timed_faults(image, &image->sides[i], &extension.timed[i], extension.history_t);
    }
    return valid;
}

drt_status drt_image_check(const void *bytes, size_t size) {
    const drt_image *image = bytes;
    if ((uintptr_t)bytes % 8) {
        return DRT_ERROR_MISALIGNED;
    }
    if (size < DRT_IMAGE_CHECKED_FROM || *(const uint64_t *)bytes != DRT_IMAGE_MAGIC) {
        return DRT_ERROR_NOT_AN_IMAGE;
    }
    uint32_t version = ((const uint32_t *)bytes)[2];
    if (version < 1 || version > DRT_IMAGE_VERSION) {
        return DRT_ERROR_IMAGE_VERSION;
    }
    bool valid = size >= sizeof *image && image->bytes == size && image->unused == 0 &&
                 image->checksum == drt_checksum((const uint8_t *)bytes + DRT_IMAGE_CHECKED_FROM,
                                                 size - DRT_IMAGE_CHECKED_FROM, 0) &&
                 valid_header(image);
    for (uint32_t i = 0; valid && i < image->side_count; i++) {
        valid = valid_side(image, &image->sides[i]);
    }
    valid = valid && valid_extension(image);
    return valid && (!image->has_h_and_s || same_faults(image)) ? DRT_OK : DRT_ERROR_IMAGE_DAMAGED;
}
