#include "guard/pairing.h"

#include "guard/counting_search.h"

typedef struct {
    const drt_guard *guard;
    drt_image_extension extension;
    drt_count_query second_query;
    const uint16_t *first; /* The faults of side 0 that are being tried. */
    uint32_t first_count;
    uint32_t steps_left;
} pairing;

/* Columns, and not faults, are compared. So it does not matter if the times of some have been forgotten. */
static bool have_one_column(const drt_image_fault *a, const drt_image_fault *b) {
    return a->logical_class == b->logical_class &&
           bits_equal(bits_xor(a->now, a->next), bits_xor(b->now, b->next));
}

static bool is_listed(const pairing *p, const drt_image_fault *of_side_0, const drt_image_fault *of_side_1) {
    const drt_image_fault *parts[2] = {of_side_0, of_side_1};
    for (uint32_t side = 0; side < 2; side++) {
        const drt_image_pair *pairs = drt_image_array(p->guard->image, p->extension.pairs[side]);
        for (const drt_image_pair *pair = pairs; pair < pairs + p->extension.pairs[side].count; pair++) {
            if (have_one_column(&p->guard->sides[side].index.faults[pair->own], parts[side]) &&
                have_one_column(&p->guard->sides[!side].index.faults[pair->other], parts[!side])) {
                return true;
            }
        }
    }
    return false;
}

static bool can_be_one_fault(const pairing *p, uint16_t first, uint16_t second) {
    const drt_image_fault *a = &p->guard->sides[0].index.faults[first],
                          *b = &p->guard->sides[1].index.faults[second];
    /* An H gate may have exchanged them. */
    return is_listed(p, a, b) || (p->guard->image->has_h_and_s && is_listed(p, b, a));
}

/* Whether so many of these faults can each get a partner of their own. `partners` has a mask for each. */
static bool can_match(const uint32_t *partners, uint32_t count, uint32_t taken, uint32_t wanted) {
    if (wanted == 0 || wanted > count) {
        return wanted == 0;
    }
    for (uint32_t rest = partners[0] & ~taken; rest; rest &= rest - 1) {
        if (can_match(partners + 1, count - 1, taken | (rest & -rest), wanted - 1)) {
            return true;
        }
    }
    return can_match(partners + 1, count - 1, taken, wanted);
}

static bool accepts_second(void *context, const uint16_t *second, uint32_t count) {
    pairing *p = context;
    if (p->first_count + count <= p->guard->t) {
        return true;
    }
    uint32_t partners[DRT_MAX_T] = {0};
    for (uint32_t i = 0; i < p->first_count; i++) {
        for (uint32_t j = 0; j < count; j++) {
            partners[i] |= (uint32_t)can_be_one_fault(p, p->first[i], second[j]) << j;
        }
    }
    /* A step is about the work of comparing a few dozen pairs. */
    uint64_t compared = (p->extension.pairs[0].count + p->extension.pairs[1].count) * p->first_count * count;
    p->steps_left -= compared / 64 < p->steps_left ? (uint32_t)(compared / 64) : p->steps_left;
    return can_match(partners, p->first_count, 0, p->first_count + count - p->guard->t);
}

static bool accepts_first(void *context, const uint16_t *first, uint32_t count) {
    pairing *p = context;
    p->first = first;
    p->first_count = count;
    return drt_count_faults(&p->guard->sides[1].index, p->second_query, &p->steps_left).outcome !=
           DRT_COUNT_TOO_MANY;
}

bool drt_sides_may_fit_together(const drt_guard *guard, const drt_episode *episode, const bool is_open[2]) {
    pairing p = {
        .guard = guard, .extension = drt_image_extension_of(guard->image), .steps_left = guard->step_limit};
    bool has_pairs = p.extension.pairs[0].count || p.extension.pairs[1].count;
    if (!has_pairs || guard->is_timed || episode->mixed || episode->erasures ||
        !drt_guards_side(guard, episode, 0) || !drt_guards_side(guard, episode, 1)) {
        return true;
    }
    p.second_query =
        (drt_count_query){drt_episode_lit(guard, episode, 1), guard->t, is_open[1], accepts_second, &p};
    drt_count_query first = {drt_episode_lit(guard, episode, 0), guard->t, is_open[0], accepts_first, &p};
    return drt_count_faults(&guard->sides[0].index, first, &p.steps_left).outcome != DRT_COUNT_TOO_MANY;
}
