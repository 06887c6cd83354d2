/* Depth first: pick a lit detector, try each fault that lights it, and go on with what is then lit.
 *
 * A lower bound prunes the search. If no fault lights a detector together with more than m - 1 other lit
 * ones, that detector needs 1/m of a fault at least: its portion. The portions add up to no more than the
 * faults that are needed. Say that A, B and C are lit, that some fault lights A and B, and that none lights C
 * and another of them. Then the portions are 1/2, 1/2 and 1, so one fault cannot do.
 *
 * The steps that a search takes decide whether it runs out, which shows in a reply. So a change to their
 * count, or to the order of the branches, changes what recordings replay to. */
#include "guard/counting_search.h"

/* Portions are in these units, in which a fault divides evenly among up to six detectors. */
#define WHOLE_FAULT 3840
#define IMPOSSIBLE_PORTION 15300 /* About four faults. Any bound holds where no fault can be. */

/* Few faults light more detectors than this. Those that do are all taken to be the widest there is. */
#define MOST_TOLD_APART 6

#define MAX_LIT 48        /* Bounds the stack. */
#define STEPS_TO_BRANCH 3 /* A step is the work of one portion. */

typedef struct {
    const drt_fault_index *index;
    drt_count_query query;
    uint32_t *steps_left;
    uint16_t chosen[DRT_MAX_T];
    bool gave_up;
    bool found;
    uint32_t found_class;
    uint64_t lit[DRT_PADDED_LAYERS * DRT_WORDS]; /* What the faults chosen so far leave to be explained. */
} search;

/* The lit detectors at one point of the search. */
typedef struct {
    uint32_t count;
    uint32_t hardest; /* The first with the largest portion. */
    int32_t total;
    uint16_t detectors[MAX_LIT];
    int16_t portions[MAX_LIT];
} lit_list;

/* The faults of a group that can light its detector in this layer. */
static uint64_t possible_faults(const search *s, const drt_detector_faults *group, uint32_t layer) {
    if (layer == 1) {
        return group->members & ~group->from_previous_layer;
    }
    if (layer == DRT_NEWEST_LAYER && !s->query.more_to_come) {
        return group->from_previous_layer | group->of_one_layer;
    }
    return group->members;
}

static int32_t portion_of(const search *s, uint32_t layer, uint32_t bit) {
    const drt_fault_index *index = s->index;
    uint32_t near_words = DRT_NEAR_LAYERS * index->words, most_explained = 0;
    const uint64_t *lit = s->lit + (layer - 1) * index->words;
    const uint64_t *neighbours = index->neighbours + bit * near_words;
    for (uint32_t group = bit * index->groups; group < (bit + 1) * index->groups; group++) {
        const uint64_t *shared = index->shared + (size_t)group * 64 * near_words;
        /* Entry i has the faults that explain more than i lit detectors. */
        uint64_t more_than[MOST_TOLD_APART] = {possible_faults(s, &index->by_detector[group], layer)};
        for (uint32_t word = 0; word < near_words; word++) {
            for (uint64_t rest = lit[word] & neighbours[word]; rest; rest &= rest - 1) {
                uint64_t also_lighting_it = shared[64 * word + drt_lowest_one(rest)];
#pragma GCC unroll 8
                for (int i = MOST_TOLD_APART - 1; i > 0; i--) {
                    more_than[i] |= more_than[i - 1] & also_lighting_it;
                }
            }
        }
        while (most_explained < MOST_TOLD_APART && more_than[most_explained]) {
            most_explained++;
        }
    }
    if (most_explained == 0) {
        return IMPOSSIBLE_PORTION;
    }
    DRT_ASSERT(most_explained <= index->most_lit);
    return WHOLE_FAULT / (int32_t)(most_explained < MOST_TOLD_APART ? most_explained : index->most_lit);
}

/* Returns false if the lit detectors need more than this many faults, or if the search gives up. */
static bool list_lit(search *s, uint32_t faults_left, lit_list *list) {
    uint32_t words = s->index->words;
    list->count = list->hardest = 0;
    list->total = 0;
    FOR_EACH_ONE (detector, s->lit, DRT_PADDED_LAYERS * words) {
        if (*s->steps_left == 0 || list->count == MAX_LIT) {
            s->gave_up = true;
            return false;
        }
        --*s->steps_left;
        int32_t portion = portion_of(s, detector / (64 * words), detector % (64 * words));
        list->detectors[list->count] = (uint16_t)detector;
        list->portions[list->count] = (int16_t)portion;
        if (portion > list->portions[list->hardest]) {
            list->hardest = list->count;
        }
        list->count++;
        list->total += portion;
        if (list->total > (int32_t)faults_left * WHOLE_FAULT) {
            return false;
        }
    }
    return true;
}

/* For each fault of a group of the hardest detector, the portions of the lit ones that it would leave. */
static void find_portions_left(const search *s, const lit_list *list, uint32_t group, int32_t left[64]) {
    uint32_t layer_bits = 64 * s->index->words, near_bits = DRT_NEAR_LAYERS * layer_bits;
    uint32_t first_near = (list->detectors[list->hardest] / layer_bits - 1) * layer_bits;
    const uint64_t *shared = s->index->shared + (size_t)group * near_bits;
    for (uint32_t rank = 0; rank < 64; rank++) {
        left[rank] = list->total - list->portions[list->hardest];
    }
    for (uint32_t i = 0; i < list->count; i++) {
        uint32_t detector = list->detectors[i];
        if (detector >= first_near && detector < first_near + near_bits) {
            FOR_EACH_ONE (rank, &shared[detector - first_near], 1) {
                left[rank] -= list->portions[i];
            }
        }
    }
}

/* What a fault lights past the newest layer is left out. */
static void toggle_fault(search *s, const drt_image_fault *fault, uint32_t layer) {
    DRT_ASSERT(layer >= 1 && layer <= DRT_NEWEST_LAYER);
    DRT_ASSERT(layer < DRT_NEWEST_LAYER || s->query.more_to_come || !bits_any(fault->next));
    uint32_t words = s->index->words;
    for (uint32_t word = 0; word < words; word++) {
        s->lit[layer * words + word] ^= fault->now.word[word];
        if (layer < DRT_NEWEST_LAYER) {
            s->lit[(layer + 1) * words + word] ^= fault->next.word[word];
        }
    }
}

static void explain(search *s, uint32_t faults_left, uint32_t logical_class);

/* Tries the faults of one group of the hardest detector, first those that leave the least. */
static void branch(search *s, const lit_list *list, uint32_t group_number, uint32_t faults_left,
                   uint32_t logical_class) {
    DRT_ASSERT(faults_left > 0);
    const drt_detector_faults *group = &s->index->by_detector[group_number];
    uint32_t layer = list->detectors[list->hardest] / (64 * s->index->words);
    *s->steps_left -= drt_min(*s->steps_left, STEPS_TO_BRANCH);
    int32_t portions_left[64];
    find_portions_left(s, list, group_number, portions_left);

    uint8_t untried[64];
    uint32_t untried_count = 0;
    uint64_t possible = possible_faults(s, group, layer);
    FOR_EACH_ONE (rank, &possible, 1) {
        if (portions_left[rank] <= (int32_t)(faults_left - 1) * WHOLE_FAULT) {
            untried[untried_count++] = (uint8_t)rank;
        }
    }
    while (untried_count && !s->found && !s->gave_up) {
        uint32_t best = 0;
        for (uint32_t i = 1; i < untried_count; i++) {
            best = portions_left[untried[i]] < portions_left[untried[best]] ? i : best;
        }
        uint32_t rank = untried[best];
        untried_count--;
        untried[best] = untried[untried_count];

        const drt_image_fault *fault = &s->index->faults[group->fault[rank]];
        uint32_t own_layer = group->from_previous_layer >> rank & 1 ? layer - 1 : layer;
        s->chosen[s->query.most_faults - faults_left] = group->fault[rank];
        toggle_fault(s, fault, own_layer);
        explain(s, faults_left - 1, logical_class ^ fault->logical_class);
        toggle_fault(s, fault, own_layer);
    }
}

/* `logical_class` is that of the faults chosen so far. */
static void explain(search *s, uint32_t faults_left, uint32_t logical_class) {
    lit_list list;
    if (!list_lit(s, faults_left, &list)) {
        return;
    }
    if (list.count == 0) {
        s->found = !s->query.accepts ||
                   s->query.accepts(s->query.context, s->chosen, s->query.most_faults - faults_left);
        s->found_class = logical_class;
        return;
    }
    uint32_t bit = list.detectors[list.hardest] % (64 * s->index->words), groups = s->index->groups;
    for (uint32_t group = bit * groups; group < (bit + 1) * groups; group++) {
        branch(s, &list, group, faults_left, logical_class);
    }
}

drt_count drt_count_faults(const drt_fault_index *index, drt_count_query query, uint32_t *steps_left) {
    const uint64_t *lit = query.lit;
    uint32_t most_faults = query.most_faults;
    DRT_ASSERT(most_faults <= DRT_MAX_T);
    DRT_ASSERT(drt_layer_is_dark(index->words, lit, 0));
    DRT_ASSERT(drt_layer_is_dark(index->words, lit, DRT_NEWEST_LAYER + 1));
    uint32_t lit_count = 0;
    for (size_t at = 0; at < drt_window_words(index->words); at++) {
        lit_count += drt_count_ones(lit[at]);
    }
    if (lit_count > most_faults * index->most_lit) {
        return (drt_count){DRT_COUNT_TOO_MANY, 0};
    }
    search s = {.index = index, .query = query, .steps_left = steps_left};
    drt_copy(s.lit, lit, drt_window_words(index->words) * sizeof *lit);
    explain(&s, most_faults, 0);
    if (s.found) {
        return (drt_count){DRT_COUNT_FOUND, s.found_class};
    }
    return (drt_count){s.gave_up ? DRT_COUNT_UNDECIDED : DRT_COUNT_TOO_MANY, 0};
}
