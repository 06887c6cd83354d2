/* A search starts from one lit detector. Each step picks a detector that is still active and branches over
 * the faults that light it. Any other lit detector that a fault touches joins the search, and earns a credit:
 * its share if it was unexplained, or else the cost of the cluster that explained it, which is taken apart.
 * The search ends when nothing is active. So it pays only for the detectors that its faults really connect.
 *
 * The bound is the sum of the active detectors' shares. A share is the least, over the faults that light the
 * detector, of the fault's cost divided by the number of lit detectors that it would explain. */
#include "history/history_branching.h"

#define COUNTED_LEVELS 6
#define MAX_ACTIVE 48
#define STEPS_TO_BRANCH 3 /* A step is the work of one share. */

/* The search is compiled twice: with these as constants for the common sizes, and as variables. */
typedef struct {
    uint32_t words;
    uint32_t groups;
} sizes;

typedef struct {
    int32_t cost;
    uint32_t depth;
    uint64_t replaced_clusters;
    bool open;
} node;

typedef struct {
    uint32_t count;
    uint32_t hardest; /* The detector with the largest share. */
    int32_t estimate;
    uint16_t detectors[MAX_ACTIVE];
    int16_t shares[MAX_ACTIVE];
} active_list;

static inline bool has(const uint64_t *set, uint32_t detector) {
    return set[detector / 64] >> detector % 64 & 1;
}

/* ---- Bounds ---- */

/* The lit detectors are those of either set. The faults are counted all at once, one bit of a word for each.
 */
DRT_INLINE int32_t share_of(const drt_search *s, sizes size, const uint64_t *lit, const uint64_t *also_lit,
                            uint32_t detector) {
    const drt_history_model *model = s->model;
    uint32_t layer = detector / (64 * size.words), bit = detector % (64 * size.words);
    const uint64_t *neighbours = model->index.neighbours + bit * 3 * size.words;
    int32_t least = UINT8_MAX * SCALE;
    for (uint32_t index = bit * size.groups; index < (bit + 1) * size.groups; index++) {
        const drt_fault_group *group = &model->by_detector[index];
        const uint64_t *shared = model->index.shared + index * 3 * 64 * size.words;
        uint64_t at_least[COUNTED_LEVELS] = {drt_allowed_faults(group, s->kinds, layer)};
        for (uint32_t near = 0, at = (layer - 1) * size.words; near < 3 * size.words; near++, at++) {
            for (uint64_t rest = (lit[at] | also_lit[at]) & neighbours[near]; rest; rest &= rest - 1) {
                uint64_t faults = shared[near * 64 + drt_lowest_one(rest)];
#pragma GCC unroll 8
                for (int level = COUNTED_LEVELS - 1; level > 0; level--) {
                    at_least[level] |= at_least[level - 1] & faults;
                }
            }
        }
#pragma GCC unroll 8
        for (int32_t level = 0; level < COUNTED_LEVELS; level++) {
            if (!at_least[level]) {
                break;
            }
            int32_t cost = drt_place_fault(group, s->kinds, layer, drt_lowest_one(at_least[level])).cost;
            least = lesser(least, level + 1 < COUNTED_LEVELS ? cost * (SCALE / (level + 1))
                                                             : cost * SCALE / (int32_t)model->index.most_lit);
        }
    }
    return least;
}

DRT_INLINE void find_cluster(drt_search *s, sizes size, uint32_t detector) {
    const drt_window *window = s->window;
    uint32_t layer = detector / (64 * size.words), bit = detector % (64 * size.words);
    const drt_placed_fault *owner = window->placed;
    for (; owner + 1 < window->placed + window->placed_count; owner++) {
        const drt_image_fault *fault = &s->model->index.faults[owner->fault];
        if (layer - owner->layer <= 1 && bits_get(layer == owner->layer ? &fault->now : &fault->next, bit)) {
            break;
        }
    }
    cluster_facts cluster = {0, owner->slack * SCALE, 0};
    for (uint32_t i = 0; i < window->placed_count; i++) {
        bool member = window->placed[i].cluster == owner->cluster;
        cluster.cost += member * window->placed[i].cost * SCALE;
        cluster.members |= (uint64_t)member << i;
    }
    s->facts[detector].cluster = owner->cluster;
    s->clusters[owner->cluster] = cluster;
}

DRT_INLINE void learn(drt_search *s, sizes size, uint32_t detector) {
    const drt_window *window = s->window;
    s->known[detector / 64] |= UINT64_C(1) << detector % 64;
    s->facts[detector].share = (int16_t)share_of(s, size, window->unexplained, window->explained, detector);
    s->steps_left -= s->steps_left != 0;
    if (has(window->explained, detector)) {
        find_cluster(s, size, detector);
    }
}

static bool is_narrow(sizes size) {
    return size.words == 1 && size.groups == 1;
}

detector_facts drt_search_facts(drt_search *s, uint32_t detector) {
    if (!has(s->known, detector)) {
        sizes size = {s->model->index.words, s->model->index.groups};
        is_narrow(size) ? learn(s, (sizes){1, 1}, detector) : learn(s, size, detector);
    }
    return s->facts[detector];
}

static inline bool pruned(drt_search *s, int32_t estimate) {
    s->least_pruned = lesser(s->least_pruned, estimate > s->bound ? estimate : NO_SOLUTION);
    return estimate > s->bound;
}

/* ---- Branching ---- */

static void visit_narrow(drt_search *s, node at);
static void visit_wide(drt_search *s, node at);

DRT_INLINE void toggle_clusters(drt_search *s, sizes size, uint64_t clusters) {
    FOR_EACH_ONE (cluster, &clusters, 1) {
        FOR_EACH_ONE (member, &s->clusters[cluster].members, 1) {
            drt_toggle_fault(s->model, size.words, s->active, s->window->placed[member]);
            drt_toggle_fault(s->model, size.words, s->others, s->window->placed[member]);
        }
    }
}

DRT_INLINE void try_fault(drt_search *s, sizes size, node parent, drt_placed_fault placed) {
    const drt_image_fault *fault = &s->model->index.faults[placed.fault];
    node child = {parent.cost + placed.cost * SCALE, parent.depth + 1, parent.replaced_clusters, parent.open};
    uint64_t joined[2 * DRT_WORDS], flipped[2 * DRT_WORDS], replaced = 0;
    uint32_t first = placed.layer * size.words;
    s->path[parent.depth] = placed;
    for (uint32_t part = 0, at = first; part < 2 * size.words; part++, at++) {
        uint64_t lights = part < size.words ? fault->now.word[part] : fault->next.word[part - size.words];
        if (at >= (DRT_NEWEST_LAYER + 1) * size.words) {
            child.open |= lights != 0;
            lights = 0;
        }
        joined[part] = 0;
        for (uint64_t rest = lights & s->others[at]; rest; rest &= rest - 1) {
            detector_facts facts = drt_search_facts(s, 64 * at + drt_lowest_one(rest));
            if (s->window->explained[at] & rest & -rest) {
                child.cost -= replaced >> facts.cluster & 1 ? 0 : s->clusters[facts.cluster].cost;
                replaced |= UINT64_C(1) << facts.cluster;
            } else {
                child.cost -= facts.share;
                joined[part] |= rest & -rest;
            }
        }
        s->others[at] ^= joined[part];
        s->active[at] ^= flipped[part] = lights ^ joined[part];
    }
    child.replaced_clusters |= replaced;
    toggle_clusters(s, size, replaced);
    is_narrow(size) ? visit_narrow(s, child) : visit_wide(s, child);
    toggle_clusters(s, size, replaced);
    for (uint32_t part = 0; part < 2 * size.words; part++) {
        s->others[first + part] ^= joined[part];
        s->active[first + part] ^= flipped[part];
    }
}

static inline void credit(int32_t *credits, uint64_t faults, int32_t amount) {
    for (; faults; faults &= faults - 1) {
        credits[drt_lowest_one(faults)] += amount;
    }
}

/* What each fault of a group would earn from the lit detectors that it explains, apart from the group's own.
 */
DRT_INLINE void list_credits(drt_search *s, sizes size, const active_list *list, uint32_t index,
                             int32_t *credits) {
    uint32_t stride = 64 * size.words, layer = list->detectors[list->hardest] / stride;
    uint32_t first = (layer - 1) * stride;
    const uint64_t *shared = s->model->index.shared + index * 3 * stride;
    const uint64_t *neighbours = s->model->index.neighbours + index / size.groups * 3 * size.words;
    drt_clear(credits, 64 * sizeof *credits);
    for (uint32_t i = 0; i < list->count; i++) {
        uint32_t near = list->detectors[i] - first;
        credit(credits, near < 3 * stride ? shared[near] : 0, list->shares[i] + s->lighting_penalty);
    }
    for (uint32_t word = 0; word < 3 * size.words; word++) {
        for (uint64_t rest = s->others[first / 64 + word] & neighbours[word]; rest; rest &= rest - 1) {
            uint32_t near = 64 * word + drt_lowest_one(rest);
            detector_facts facts = drt_search_facts(s, first + near);
            int32_t slack = has(s->window->explained, first + near) ? s->clusters[facts.cluster].slack : 0;
            credit(credits, shared[near], facts.share + slack + s->lighting_penalty);
        }
    }
}

DRT_INLINE void branch(drt_search *s, sizes size, node at, const active_list *list, uint32_t index) {
    const drt_fault_group *group = &s->model->by_detector[index];
    uint32_t layer = list->detectors[list->hardest] / (64 * size.words), count = 0;
    int32_t estimates[64], base = list->estimate - list->shares[list->hardest];
    uint8_t ranks[64];
    list_credits(s, size, list, index, estimates);
    s->steps_left -= drt_min(s->steps_left, STEPS_TO_BRANCH);
    for (uint64_t rest = drt_allowed_faults(group, s->kinds, layer); rest; rest &= rest - 1) {
        uint32_t rank = drt_lowest_one(rest);
        drt_placed_fault placed = drt_place_fault(group, s->kinds, layer, rank);
        int32_t others_lit = group->others_lit[placed.layer == DRT_NEWEST_LAYER][rank];
        estimates[rank] = base + placed.cost * SCALE + others_lit * s->lighting_penalty - estimates[rank];
        ranks[count] = (uint8_t)rank;
        count += !pruned(s, estimates[rank]);
    }
    while (count && !s->exhausted) {
        uint32_t least = 0;
        for (uint32_t i = 1; i < count; i++) {
            least = estimates[ranks[i]] < estimates[ranks[least]] ? i : least;
        }
        uint32_t rank = ranks[least];
        if (pruned(s, estimates[rank])) {
            break;
        }
        ranks[least] = ranks[--count];
        try_fault(s, size, at, drt_place_fault(group, s->kinds, layer, rank));
    }
}

static void keep_if_best(drt_search *s, node at) {
    if (at.cost < s->best_cost) {
        s->best_cost = at.cost;
        s->best_is_open = at.open;
        s->bound = lesser(s->bound, bound_after(s, at.cost));
        s->best->added_count = at.depth;
        s->best->replaced_clusters = at.replaced_clusters;
        drt_copy(s->best->added, s->path, sizeof s->path);
    }
}

DRT_INLINE void visit(drt_search *s, sizes size, node at) {
    active_list list;
    list.count = list.hardest = 0;
    list.estimate = at.cost;
    uint64_t lit_words = 0;
    for (uint32_t word = 0; word < DRT_PADDED_LAYERS * size.words; word++) {
        lit_words |= (uint64_t)(s->active[word] != 0) << word;
    }
    FOR_EACH_ONE (word, &lit_words, 1) {
        for (uint64_t rest = s->active[word]; rest; rest &= rest - 1) {
            if (!s->steps_left || list.count == MAX_ACTIVE) {
                s->exhausted |= !s->steps_left;
                return;
            }
            s->steps_left--;
            uint32_t detector = 64 * word + drt_lowest_one(rest);
            int32_t share = share_of(s, size, s->active, s->others, detector);
            list.detectors[list.count] = (uint16_t)detector;
            list.shares[list.count] = (int16_t)share;
            list.hardest = share > list.shares[list.hardest] ? list.count : list.hardest;
            list.count++;
            if (pruned(s, list.estimate += share)) {
                return;
            }
        }
    }
    if (!list.count) {
        keep_if_best(s, at);
    } else if (at.depth < DRT_MAX_DEPTH) {
        uint32_t bit = list.detectors[list.hardest] % (64 * size.words);
        for (uint32_t index = bit * size.groups; index < (bit + 1) * size.groups; index++) {
            branch(s, size, at, &list, index);
        }
    }
}

static void visit_narrow(drt_search *s, node at) {
    visit(s, (sizes){1, 1}, at);
}

static void visit_wide(drt_search *s, node at) {
    visit(s, (sizes){s->model->index.words, s->model->index.groups}, at);
}

void drt_search_pass(drt_search *s) {
    s->least_pruned = NO_SOLUTION;
    (is_narrow((sizes){s->model->index.words, s->model->index.groups}) ? visit_narrow : visit_wide)(
        s, (node){0, 0, 0, false});
}
