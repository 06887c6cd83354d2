#include "history/covers.h"

#define MOST_IN_A_PATCH 14 /* Detectors. A larger one is left to the search. */
#define MOST_TRIES 32

/* Two other faults could be likelier than one that costs much more than usual. */
static bool is_likely(const drt_layer_model *model, uint32_t fault) {
    return 2 * drt_plain_cost(model, fault) < 3 * model->graph.outline.usual_cost &&
           model->graph.faults[fault].size;
}

void drt_cover_lists_init(drt_cover_lists *lists, const drt_layer_model *model, const drt_fault_index *index,
                          drt_arena *arena) {
    uint32_t words = index->words;
    uint32_t *starts = drt_arena_take_zeroed(arena, (model->key_bits + 1) * sizeof *starts);
    uint16_t *faults = drt_arena_take(arena, model->fault_count * sizeof *faults);
    int16_t *costs = drt_arena_take(arena, model->fault_count * sizeof *costs);
    uint64_t *patterns = drt_arena_take(arena, 2 * sizeof *patterns * model->fault_count * words);
    *lists =
        (drt_cover_lists){words, index->neighbours, starts, faults, costs, patterns, DRT_MOST_FAULT_COST};
    for (uint32_t bit = 0, count = 0; arena->start && bit < model->key_bits; bit++) {
        for (uint32_t fault = 0; fault < model->fault_count; fault++) {
            if (model->first_bits[fault] != bit || !is_likely(model, fault)) {
                continue;
            }
            faults[count] = (uint16_t)fault;
            costs[count] = (int16_t)drt_plain_cost(model, fault);
            lists->least_cost = drt_least(lists->least_cost, costs[count++]);
            for (uint32_t word = 0; word < words; word++) {
                *patterns++ = model->faults[fault].now.word[word];
                *patterns++ = model->faults[fault].next.word[word];
            }
        }
        starts[bit + 1] = count;
    }
}

/* The search for one patch's cover. The patch is in the sets' scratch. */
typedef struct {
    const drt_cover_lists *lists;
    uint64_t *patch;
    uint32_t end_word; /* Past the patch's last. */
    uint32_t open_layer;
    uint32_t tries_left;
    int32_t best_cost;
    drt_cover best, chosen;
} covering;

/* Moves the first unseen detector's patch into the scratch. Returns whether it is small enough to cover. If
 * not, the rest of it stays unseen, and passes for a patch of its own. */
DRT_INLINE bool gather_patch(covering *c, uint64_t *unseen, uint32_t first_word, uint32_t words) {
    uint32_t detectors[MOST_IN_A_PATCH], count = 1; /* Each is 64 * its word's index + its bit there. */
    detectors[0] = 64 * first_word + drt_lowest_one(unseen[first_word]);
    c->patch[first_word] = unseen[first_word] & -unseen[first_word];
    unseen[first_word] ^= c->patch[first_word];
    c->end_word = first_word + 1;
    bool fits = true;
    for (uint32_t done = 0; done < count; done++) {
        uint32_t layer = detectors[done] / (64 * words), bit = detectors[done] % (64 * words);
        const uint64_t *neighbours = c->lists->neighbours + bit * DRT_NEAR_LAYERS * words;
        /* Words count from the dark layer before layer 0, so `layer` is at least 1. */
        for (uint32_t near = 0, at = (layer - 1) * words; near < DRT_NEAR_LAYERS * words; near++, at++) {
            uint64_t joining = unseen[at] & neighbours[near];
            if (joining) {
                unseen[at] ^= joining;
                c->patch[at] |= joining;
                c->end_word = drt_max(c->end_word, at + 1);
            }
            for (; joining; joining &= joining - 1) {
                fits &= count < MOST_IN_A_PATCH;
                if (fits) {
                    detectors[count++] = 64 * at + drt_lowest_one(joining);
                }
            }
        }
    }
    return fits;
}

static void cover_one_word(covering *c, uint32_t from_word, int32_t cost);
static void cover_any_words(covering *c, uint32_t from_word, int32_t cost);

DRT_INLINE void toggle(uint64_t *layer, const uint64_t *pattern, uint64_t next_mask, uint32_t words) {
    for (uint32_t word = 0; word < words; word++) {
        layer[word] ^= pattern[2 * word];
        layer[words + word] ^= pattern[2 * word + 1] & next_mask;
    }
}

/* Bit i says that listed fault `first + i` lights no detector but those left in `own` and the layer after.
 * Which faults fit is hard to predict, so this has no branch for each. */
DRT_INLINE uint64_t fitting_faults(const drt_cover_lists *lists, uint32_t first, uint32_t end,
                                   const uint64_t *own, uint64_t next_mask, uint32_t words) {
    uint64_t fitting = 0;
    for (uint32_t listed = end; listed-- > first;) {
        const uint64_t *pattern = lists->patterns + (size_t)2 * listed * words;
        uint64_t dark = 0;
        for (uint32_t word = 0; word < words; word++) {
            dark |=
                (pattern[2 * word] & ~own[word]) | (pattern[2 * word + 1] & ~own[words + word] & next_mask);
        }
        fitting = 2 * fitting + (dark == 0);
    }
    return fitting;
}

/* Tries each fault that starts at the first detector left, and lights none but those left. */
DRT_INLINE void cover_rest(covering *c, uint32_t at, int32_t cost, uint32_t words) {
    const drt_cover_lists *lists = c->lists;
    while (at < c->end_word && !c->patch[at]) {
        at++;
    }
    if (at == c->end_word) {
        c->best = c->chosen;
        c->best_cost = cost;
        return;
    }
    if (c->chosen.count == DRT_MOST_IN_A_COVER || !c->tries_left) {
        return;
    }
    c->tries_left--;
    if (cost + lists->least_cost >= c->best_cost) {
        return;
    }
    uint32_t layer = at / words - 1, bit = at % words * 64 + drt_lowest_one(c->patch[at]);
    uint64_t *own = c->patch + at / words * words, next_mask = layer == c->open_layer ? 0 : UINT64_MAX;
    for (uint32_t first = lists->starts[bit], end = lists->starts[bit + 1]; first < end; first += 64) {
        uint64_t fitting = fitting_faults(lists, first, drt_min(first + 64, end), own, next_mask, words);
        for (; fitting; fitting &= fitting - 1) {
            uint32_t listed = first + drt_lowest_one(fitting);
            const uint64_t *pattern = lists->patterns + (size_t)2 * listed * words;
            if (cost + lists->costs[listed] < c->best_cost) {
                c->chosen.faults[c->chosen.count] = lists->faults[listed];
                c->chosen.layers[c->chosen.count++] = (uint8_t)layer;
                toggle(own, pattern, next_mask, words);
                (words == 1 ? cover_one_word : cover_any_words)(c, at, cost + lists->costs[listed]);
                toggle(own, pattern, next_mask, words);
                c->chosen.count--;
            }
        }
    }
}

/* It is compiled twice, since up to distance 9 a layer is one word, and its loops then drop out. */
static void cover_one_word(covering *c, uint32_t from_word, int32_t cost) {
    cover_rest(c, from_word, cost, 1);
}

static void cover_any_words(covering *c, uint32_t from_word, int32_t cost) {
    cover_rest(c, from_word, cost, c->lists->words);
}

drt_cover drt_cover_next_patch(const drt_cover_lists *lists, const drt_cover_sets *sets, uint32_t layer) {
    uint32_t words = lists->words, first_word = (layer + 1) * words;
    while (!sets->unseen[first_word]) {
        first_word++;
    }
    covering c = {.lists = lists,
                  .patch = sets->scratch,
                  .open_layer = sets->open_layer,
                  .tries_left = MOST_TRIES,
                  .best_cost = DRT_IMPOSSIBLE};
    if (words == 1 ? gather_patch(&c, sets->unseen, first_word, 1)
                   : gather_patch(&c, sets->unseen, first_word, words)) {
        (words == 1 ? cover_one_word : cover_any_words)(&c, first_word, 0);
    }
    for (uint32_t at = first_word; at < c.end_word; at++) {
        sets->uncovered[at] |= c.best.count ? 0 : c.patch[at];
        c.patch[at] = 0;
    }
    return c.best;
}
