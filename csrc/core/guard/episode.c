#include "guard/episode.h"

void drt_guard_init(drt_guard *guard, const drt_image *image, const drt_space_decoder *const spaces[2],
                    uint32_t step_limit, drt_arena *arena) {
    drt_image_extension extension = drt_image_extension_of(image);
    /* A fault crosses one boundary between layers, or two by way of an ancilla that is never reset. */
    uint32_t quiet_layers = drt_max(extension.history_t * (extension.unreset_ancillas ? 2 : 1), 1);
    *guard = (drt_guard){
        .image = image, .t = extension.history_t, .quiet_layers = quiet_layers, .step_limit = step_limit};
    for (uint32_t side = 0; side < image->side_count; side++) {
        guard->sides[side].space = spaces[side];
        drt_fault_index_init(&guard->sides[side].index, image, &image->sides[side], arena);
        if (extension.timed[side].starts.count) {
            guard->sides[side].timed = drt_timed_lists_view(image, &extension.timed[side]);
            guard->is_timed = true;
        }
    }
    guard->lit_words =
        guard->is_timed ? (sizeof(drt_timed_set) + 7) / 8 : drt_window_words(drt_layer_words(image));
}

static uint64_t *lit_of(const drt_guard *guard, drt_episode *episode, uint32_t side) {
    return episode->lit + side * guard->lit_words;
}

/* The two oldest layers become one, in which each fault still has its column. */
static void add_to_window(uint32_t words, uint64_t *window, drt_bits lit) {
    for (uint32_t word = 0; word < words; word++) {
        window[2 * words + word] ^= window[words + word];
    }
    drt_move(window + words, window + 2 * words, (size_t)(DRT_NEWEST_LAYER - 1) * words * sizeof *window);
    drt_copy(window + DRT_NEWEST_LAYER * words, lit.word, words * sizeof *window);
}

/* Returns false if the set cannot hold them. */
static bool add_to_timed_set(drt_timed_set *set, drt_bits lit) {
    if (set->count && set->detectors[0] < -DRT_OLDEST_AGE * DRT_TIMED_LAYER_BITS) {
        return false;
    }
    for (uint32_t i = 0; i < set->count; i++) {
        set->detectors[i] -= DRT_TIMED_LAYER_BITS;
    }
    return drt_timed_toggle_layer(set, 0, lit);
}

void drt_episode_stir(const drt_guard *guard, drt_episode *episode, uint32_t side) {
    episode->under_way = true;
    episode->sides[side].layers_to_wait = (uint8_t)guard->quiet_layers;
}

void drt_episode_add_layer(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_bits lit) {
    drt_side_episode *own = &episode->sides[side];
    if (!episode->under_way && !bits_any(lit)) {
        return;
    }
    /* A chain of erasures could cross any number of dark layers, so a layer that one can light is not dark.
     */
    bool is_dark = !bits_any(lit) && !bits_any(own->carried_over);
    for (drt_erased *erased = own->erased; erased < own->erased + own->erased_count; erased++) {
        own->exceeds_t |= erased->age == DRT_OLDEST_AGE;
        erased->age = (int16_t)(erased->age + (erased->age < DRT_OLDEST_AGE));
        is_dark &= erased->age > 1;
    }
    if (!is_dark) {
        drt_episode_stir(guard, episode, side);
    } else if (own->layers_to_wait) {
        own->layers_to_wait--;
    }
    drt_bits carried_over = own->carried_over;
    own->carried_over = (drt_bits){{0}};
    if (own->exceeds_t || !drt_guards_side(guard, episode, side)) {
        return;
    }
    const drt_fault_index *index = &guard->sides[side].index;
    if (guard->is_timed) {
        own->exceeds_t =
            !add_to_timed_set((drt_timed_set *)lit_of(guard, episode, side), bits_xor(lit, carried_over));
    } else {
        add_to_window(index->words, lit_of(guard, episode, side), bits_xor(lit, carried_over));
        own->lit_count += bits_count(bits_xor(lit, carried_over));
        own->exceeds_t = own->lit_count > (guard->t + own->erased_count) * index->most_lit;
    }
}

void drt_episode_add_erasure(const drt_guard *guard, drt_episode *episode) {
    episode->erasures = (uint8_t)drt_min(episode->erasures + 1u, 2 * guard->t + 1);
    drt_episode_stir(guard, episode, 0);
}

static void list_erased(drt_episode *episode, uint32_t side, drt_erased erased) {
    drt_side_episode *own = &episode->sides[side];
    if (own->erased_count < DRT_MAX_ERASED) {
        own->erased[own->erased_count++] = erased;
    } else {
        own->exceeds_t = true;
    }
}

void drt_episode_add_erased(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_erased erased) {
    list_erased(episode, side, erased);
    drt_episode_stir(guard, episode, side);
}

void drt_episode_anchor(const drt_guard *guard, drt_episode *episode, uint32_t side, drt_bits carried_over,
                        uint32_t spent) {
    drt_side_episode *own = &episode->sides[side];
    own->unanchored = false;
    own->carried_over = carried_over;
    own->spent = (uint8_t)spent;
    if (spent || bits_any(carried_over)) {
        drt_episode_stir(guard, episode, side);
    }
    own->differs_from_search = episode->under_way;
}

drt_bits drt_episode_key(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    DRT_ASSERT(!guard->is_timed);
    drt_bits layers =
        drt_sum_of_layers(guard->sides[side].index.words, drt_episode_lit(guard, episode, side));
    return bits_xor(layers, episode->sides[side].carried_over);
}

void drt_episode_end(const drt_guard *guard, drt_episode *episode, uint32_t kept_sides) {
    episode->under_way = kept_sides != 0;
    episode->erasures = 0;
    for (uint32_t side = 0; side < 2; side++) {
        if (!(kept_sides >> side & 1)) {
            episode->sides[side] = (drt_side_episode){0};
            drt_fill(lit_of(guard, episode, side), 0, guard->lit_words * sizeof(uint64_t));
        }
    }
}

void drt_episode_add_side(const drt_guard *guard, drt_episode *to, uint32_t to_side, const drt_episode *from,
                          uint32_t from_side, bool keeps_times) {
    drt_side_episode *own = &to->sides[to_side];
    const drt_side_episode *source = &from->sides[from_side];
    uint64_t *lit = lit_of(guard, to, to_side);
    const uint64_t *source_lit = drt_episode_lit(guard, from, from_side);
    DRT_ASSERT(own != source && (keeps_times || !guard->is_timed));
    own->unanchored |= source->unanchored;
    own->lit_count = 0;
    for (uint32_t i = 0; i < source->erased_count; i++) {
        list_erased(to, to_side, source->erased[i]);
    }
    if (!keeps_times) {
        own->carried_over =
            bits_xor(drt_episode_key(guard, to, to_side), drt_episode_key(guard, from, from_side));
        drt_fill(lit, 0, guard->lit_words * sizeof *lit);
        for (drt_erased *erased = own->erased; erased < own->erased + own->erased_count; erased++) {
            *erased = erased->age < 0 ? *erased : (drt_erased){erased->fault, -1, 1};
        }
        return;
    }
    own->carried_over = bits_xor(own->carried_over, source->carried_over);
    if (guard->is_timed) {
        const drt_timed_set *set = (const drt_timed_set *)source_lit;
        for (uint32_t i = 0; i < set->count; i++) {
            own->exceeds_t |= !drt_timed_toggle((drt_timed_set *)lit, set->detectors[i]);
        }
    } else {
        for (size_t word = 0; word < guard->lit_words; word++) {
            lit[word] ^= source_lit[word];
        }
    }
}

void drt_episode_exchange_sides(const drt_guard *guard, drt_episode *episode) {
    drt_swap(&episode->sides[0], &episode->sides[1], sizeof episode->sides[0]);
    drt_swap(lit_of(guard, episode, 0), lit_of(guard, episode, 1), guard->lit_words * sizeof(uint64_t));
}

/* ---- A copy from elsewhere ---- */

static bool window_is_sound(uint32_t words, const uint64_t *window, drt_bits key_mask) {
    bool sound = true;
    for (uint32_t at = 0; at < drt_window_words(words); at++) {
        bool is_padding = at / words == 0 || at / words > DRT_NEWEST_LAYER;
        sound &= !(window[at] & ~(is_padding ? 0 : key_mask.word[at % words]));
    }
    return sound;
}

static bool timed_set_is_sound(const drt_timed_set *set, uint32_t key_bits) {
    int32_t lowest = -(DRT_OLDEST_AGE + 1) * DRT_TIMED_LAYER_BITS;
    for (uint32_t i = 0; i < drt_min(set->count, DRT_TIMED_MAX_LIT); i++) {
        int32_t detector = set->detectors[i];
        if (detector < lowest || detector >= DRT_TIMED_LAYER_BITS ||
            (uint32_t)detector % DRT_TIMED_LAYER_BITS >= key_bits) {
            return false;
        }
        lowest = detector + 1;
    }
    return set->count <= DRT_TIMED_MAX_LIT;
}

static bool side_is_sound(const drt_guard *guard, const drt_episode *episode, uint32_t side) {
    const drt_side_episode *own = &episode->sides[side];
    const drt_image_side *layout = &guard->image->sides[side];
    uint32_t key_bits = layout->syndrome_bits + layout->flag_bits;
    const uint64_t *lit = drt_episode_lit(guard, episode, side);
    bool sound = drt_is_bool(&own->unanchored) && drt_is_bool(&own->exceeds_t) && drt_is_bool(&own->joined) &&
                 drt_is_bool(&own->differs_from_search) && own->erased_count <= DRT_MAX_ERASED &&
                 own->spent <= DRT_MAX_T && bits_within(own->carried_over, bits_low_ones(key_bits));
    for (uint32_t i = 0; sound && i < own->erased_count; i++) {
        drt_erased erased = own->erased[i];
        sound = erased.fault < layout->faults.count && erased.age >= -2 && erased.age <= DRT_OLDEST_AGE;
    }
    return sound &&
           (guard->is_timed ? timed_set_is_sound((const drt_timed_set *)lit, key_bits)
                            : window_is_sound(guard->sides[side].index.words, lit, bits_low_ones(key_bits)));
}

bool drt_episode_is_sound(const drt_guard *guard, const drt_episode *episode) {
    return drt_is_bool(&episode->under_way) && episode->erasures <= 2 * guard->t + 1 &&
           side_is_sound(guard, episode, 0) &&
           (guard->image->side_count == 1 || side_is_sound(guard, episode, 1));
}
