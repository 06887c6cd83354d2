#include "graph/logical_search.h"

/* The chosen faults, taken together. */
typedef struct {
    uint32_t faults, lit;
    bool flips;
} partial_set;

static void toggle(drt_logical_search *search, uint32_t fault) {
    for (uint32_t i = search->detector_starts[fault]; i < search->detector_starts[fault + 1]; i++) {
        search->lit[search->detectors[i]] ^= 1;
    }
}

static partial_set with_fault(const drt_logical_search *search, partial_set set, uint32_t fault) {
    uint32_t start = search->detector_starts[fault], end = search->detector_starts[fault + 1], put_out = 0;
    for (uint32_t i = start; i < end; i++) {
        put_out += search->lit[search->detectors[i]];
    }
    return (partial_set){set.faults + 1, set.lit + (end - start) - 2 * put_out,
                         set.flips != (search->flips[fault] != 0)};
}

static uint32_t faults_at(const drt_logical_search *search, uint32_t detector) {
    return search->fault_starts[detector + 1] - search->fault_starts[detector];
}

/* Picks the lit detector with the fewest faults. Lit detectors of which no two share a fault need a fault
 * each, so it returns false if it comes across more of those than there are faults to spare. */
static bool pick_detector(drt_logical_search *search, partial_set set, uint32_t spare, uint32_t *picked) {
    uint32_t apart[DRT_MAX_LOGICAL_WEIGHT], apart_count = 0, fewest = UINT32_MAX;
    for (uint32_t index = 0; index < set.faults; index++) {
        uint32_t fault = search->chosen[index];
        for (uint32_t i = search->detector_starts[fault]; i < search->detector_starts[fault + 1]; i++) {
            uint32_t detector = search->detectors[i];
            search->steps_left--;
            if (!search->lit[detector]) {
                continue;
            }
            const uint8_t *near = search->near + detector % DRT_NEAR_SIZE * DRT_NEAR_SIZE;
            uint8_t is_near = 0;
            for (uint32_t other = 0; other < apart_count; other++) {
                is_near |= near[apart[other]];
            }
            if (!is_near && apart_count == spare) {
                return false;
            }
            if (!is_near) {
                apart[apart_count++] = detector % DRT_NEAR_SIZE;
            }
            if (faults_at(search, detector) < fewest) {
                fewest = faults_at(search, detector);
                *picked = detector;
            }
        }
    }
    return true;
}

static uint32_t extend(drt_logical_search *search, partial_set set, uint32_t weight);

static uint32_t try_fault(drt_logical_search *search, partial_set before, uint32_t fault, uint32_t weight) {
    partial_set set = with_fault(search, before, fault);
    search->chosen[before.faults] = fault;
    if (!set.lit) {
        return set.flips ? set.faults : 0;
    }
    if (set.lit > (weight - set.faults) * search->largest_fault) {
        return 0;
    }
    toggle(search, fault);
    uint32_t found = extend(search, set, weight);
    toggle(search, fault);
    return found;
}

/* Once a fault has been tried, the sets that hold it are done, so it stays barred while the rest are tried.
 * The mark says which depth barred it. */
static uint32_t extend(drt_logical_search *search, partial_set set, uint32_t weight) {
    uint32_t detector = 0, found = 0;
    if (search->steps_left < 0 || !pick_detector(search, set, weight - set.faults, &detector)) {
        return 0;
    }
    const uint32_t *faults = search->faults + search->fault_starts[detector];
    uint32_t count = faults_at(search, detector);
    uint8_t mark = (uint8_t)(set.faults + 1);
    search->steps_left -= count;
    for (uint32_t i = 0; i < count && !found; i++) {
        if (!search->barred[faults[i]]) {
            search->barred[faults[i]] = mark;
            found = try_fault(search, set, faults[i], weight);
        }
    }
    for (uint32_t i = 0; i < count; i++) {
        if (search->barred[faults[i]] == mark) {
            search->barred[faults[i]] = 0;
        }
    }
    return found;
}

uint32_t drt_find_logical(drt_logical_search *search, uint32_t first, uint32_t weight) {
    search->barred[first] = 1;
    return try_fault(search, (partial_set){0, 0, false}, first, weight);
}
