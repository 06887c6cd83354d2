/* Depth first: pick a lit detector, try each fault that lights it, and go on with what is then lit.
 *
 * Lit detectors of which no fault lights two need a fault each, and that prunes the search. Say that A, B and
 * C are lit, and that only A and B are neighbours. Then A and C need two faults. */
#include "guard/timed_search.h"

#include "base/bits.h"

#define NEIGHBOUR_BITS (DRT_TIMED_LAYERS * DRT_TIMED_LAYER_BITS)

drt_timed_lists drt_timed_lists_view(const drt_image *image, const drt_timed_faults *faults) {
    return (drt_timed_lists){drt_image_array(image, faults->starts), drt_image_array(image, faults->listings),
                             drt_image_array(image, faults->detectors),
                             drt_image_array(image, faults->neighbours), faults->most_lit};
}

static uint32_t bit_of(int32_t detector) {
    return (uint32_t)detector % DRT_TIMED_LAYER_BITS;
}

static bool are_neighbours(const drt_timed_lists *lists, int32_t earlier, int32_t later) {
    uint32_t bit = bit_of(earlier), place = (uint32_t)(later - earlier) + bit;
    return place < NEIGHBOUR_BITS && lists->neighbours[(bit * NEIGHBOUR_BITS + place) / 8] >> place % 8 & 1;
}

static bool needs_more_than(const drt_timed_lists *lists, const drt_timed_set *lit, uint32_t faults) {
    if (lit->count > faults * lists->most_lit) {
        return true;
    }
    int32_t apart[DRT_TIMED_MAX_LIT];
    uint32_t apart_count = 0;
    for (uint32_t i = 0; i < lit->count && apart_count <= faults; i++) {
        uint32_t other = 0;
        while (other < apart_count && !are_neighbours(lists, apart[other], lit->detectors[i])) {
            other++;
        }
        if (other == apart_count) {
            apart[apart_count++] = lit->detectors[i];
        }
    }
    return apart_count > faults;
}

static int32_t with_fewest_faults(const drt_timed_lists *lists, const drt_timed_set *lit) {
    int32_t best = 0;
    uint32_t fewest = UINT32_MAX;
    for (uint32_t i = 0; i < lit->count; i++) {
        uint32_t bit = bit_of(lit->detectors[i]), faults = lists->starts[bit + 1] - lists->starts[bit];
        if (faults < fewest) {
            best = lit->detectors[i];
            fewest = faults;
        }
    }
    return best;
}

/* `shift` moves the fault's detectors to its place in time. */
static void toggle_fault(const drt_timed_set *lit, const uint16_t *detectors, uint32_t count, int32_t shift,
                         drt_timed_set *result) {
    DRT_ASSERT(lit->count + count <= DRT_TIMED_MAX_LIT);
    uint32_t old = 0, size = 0;
    for (uint32_t i = 0; i < count; i++) {
        int32_t detector = detectors[i] + shift;
        while (old < lit->count && lit->detectors[old] < detector) {
            result->detectors[size++] = lit->detectors[old++];
        }
        if (old < lit->count && lit->detectors[old] == detector) {
            old++;
        } else {
            result->detectors[size++] = detector;
        }
    }
    while (old < lit->count) {
        result->detectors[size++] = lit->detectors[old++];
    }
    result->count = size;
}

/* `logical_class` is that of the faults chosen so far. */
static bool explain(drt_timed_search *search, const drt_timed_set *lit, uint32_t faults_left,
                    uint64_t logical_class) {
    const drt_timed_lists *lists = search->lists;
    if (lit->count == 0) {
        search->found_class = logical_class;
        return !search->avoids_class || logical_class != search->avoided_class;
    }
    if (needs_more_than(lists, lit, faults_left)) {
        return false;
    }
    int32_t detector = with_fewest_faults(lists, lit);
    uint32_t bit = bit_of(detector);
    for (uint32_t at = lists->starts[bit]; at < lists->starts[bit + 1] && search->steps_left; at++) {
        const drt_listed_fault *fault = &lists->listings[at];
        if (fault->rank < search->least_rank || (faults_left == 1 && fault->lit_count != lit->count)) {
            continue;
        }
        search->steps_left--;
        drt_timed_set rest;
        int32_t shift = detector - (int32_t)(fault->layer * DRT_TIMED_LAYER_BITS + bit);
        toggle_fault(lit, lists->detectors + fault->first_detector, fault->lit_count, shift, &rest);
        if (explain(search, &rest, faults_left - 1, logical_class ^ fault->logical_class)) {
            return true;
        }
    }
    return false;
}

bool drt_timed_find(drt_timed_search *search, const drt_timed_set *lit, uint32_t most_faults) {
    DRT_ASSERT((most_faults + 1) * search->lists->most_lit <= DRT_TIMED_MAX_LIT);
    return explain(search, lit, most_faults, 0);
}

bool drt_timed_toggle(drt_timed_set *set, int32_t detector) {
    uint32_t at = set->count;
    while (at > 0 && set->detectors[at - 1] >= detector) {
        at--;
    }
    int32_t *place = set->detectors + at;
    if (at < set->count && *place == detector) {
        set->count--;
        drt_move(place, place + 1, (set->count - at) * sizeof *place);
    } else if (set->count == DRT_TIMED_MAX_LIT) {
        return false;
    } else {
        drt_move(place + 1, place, (set->count - at) * sizeof *place);
        *place = detector;
        set->count++;
    }
    return true;
}

bool drt_timed_toggle_layer(drt_timed_set *set, int32_t layer, drt_bits bits) {
    bool fits = true;
    FOR_EACH_ONE (bit, bits.word, DRT_WORDS) {
        fits &= drt_timed_toggle(set, layer * DRT_TIMED_LAYER_BITS + (int32_t)bit);
    }
    return fits;
}
