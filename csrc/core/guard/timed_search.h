/* An exact search for a few faults that light given detectors, each in its own layer.
 *
 * It has no window, and takes faults of up to three layers. The timed guard asks it to explain an episode,
 * and the set-up asks it for the distance in space and time. */
#ifndef DRT_TIMED_SEARCH_H
#define DRT_TIMED_SEARCH_H

#include "base/image.h"

/* cffi: begin */

/* A detector is the number layer * DRT_TIMED_LAYER_BITS + bit. Only differences of layers matter. */
typedef struct {
    uint32_t count;
    int32_t detectors[DRT_TIMED_MAX_LIT]; /* Ascending. */
} drt_timed_set;

/* The arrays of a drt_timed_faults. */
typedef struct {
    const uint32_t *starts;
    const drt_listed_fault *listings;
    const uint16_t *detectors;
    const uint8_t *neighbours;
    uint32_t most_lit;
} drt_timed_lists;

typedef struct {
    const drt_timed_lists *lists;
    uint64_t steps_left; /* A step tries one fault. At zero, a search that found nothing proves nothing. */
    uint32_t least_rank; /* Faults of lower rank are left out. */
    bool avoids_class;   /* Faults whose classes add up to `avoided_class` are no answer. */
    uint64_t avoided_class;
    uint64_t found_class;
} drt_timed_search;

/* Whether at most `most_faults` faults light these detectors and no others. Then it sets `found_class`.
 * (most_faults + 1) * most_lit must not exceed DRT_TIMED_MAX_LIT. */
bool drt_timed_find(drt_timed_search *search, const drt_timed_set *lit, uint32_t most_faults);

/* cffi: end */

/* Flips one detector of a set, or the bits of one layer. They return false if the set would overflow. */
bool drt_timed_toggle(drt_timed_set *set, int32_t detector);
bool drt_timed_toggle_layer(drt_timed_set *set, int32_t layer, drt_bits bits);

drt_timed_lists drt_timed_lists_view(const drt_image *image, const drt_timed_faults *faults);

#endif
