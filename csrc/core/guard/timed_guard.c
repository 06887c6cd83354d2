#include "guard/timed_guard.h"

#include "base/bits.h"

static void toggle(drt_timed_episode *episode, int32_t detector) {
    drt_timed_set *lit = &episode->lit;
    uint32_t at = lit->count;
    while (at > 0 && lit->detectors[at - 1] >= detector) {
        at--;
    }
    int32_t *place = lit->detectors + at;
    if (at < lit->count && *place == detector) {
        lit->count--;
        drt_move(place, place + 1, (lit->count - at) * sizeof *place);
    } else if (lit->count == DRT_TIMED_MAX_LIT) {
        episode->exceeds_t = true;
    } else {
        drt_move(place + 1, place, (lit->count - at) * sizeof *place);
        *place = detector;
        lit->count++;
    }
}

void drt_timed_guard_add_layer(drt_timed_episode *episode, drt_bits lit) {
    if (episode->lit.count && episode->lit.detectors[0] < DRT_OLDEST_DETECTOR) {
        episode->exceeds_t = true;
        episode->lit.count = 0;
    }
    for (uint32_t i = 0; i < episode->lit.count; i++) {
        episode->lit.detectors[i] -= DRT_TIMED_LAYER_BITS;
    }
    FOR_EACH_ONE (bit, lit.word, DRT_WORDS) {
        toggle(episode, (int32_t)bit);
    }
    episode->under_way |= bits_any(lit);
    episode->dark_layers = bits_any(lit) ? 0 : episode->dark_layers + episode->under_way;
}

void drt_timed_guard_end_episode(const drt_timed_guard *guard, drt_timed_episode *episode,
                                 uint32_t searched_class) {
    /* The image's check bounds the work. Most episodes have one fault, so the fewest are tried first. */
    drt_timed_search search = {.lists = &guard->lists, .steps_left = UINT64_MAX};
    for (uint32_t faults = 1; faults <= guard->t && !episode->exceeds_t; faults++) {
        if (drt_timed_find(&search, &episode->lit, faults)) {
            episode->correction = episode->class_before ^ (uint32_t)search.found_class ^ searched_class;
            break;
        }
    }
    episode->class_before = searched_class ^ episode->correction;
    episode->lit.count = episode->dark_layers = 0;
    episode->under_way = episode->exceeds_t = false;
}

void drt_timed_guard_add_episode(drt_timed_episode *episode, const drt_timed_episode *source) {
    episode->correction ^= source->correction;
    episode->class_before ^= source->class_before;
    episode->dark_layers = 0;
    episode->under_way |= source->under_way;
    episode->exceeds_t |= source->exceeds_t;
    for (uint32_t i = 0; i < source->lit.count; i++) {
        toggle(episode, source->lit.detectors[i]);
    }
}
