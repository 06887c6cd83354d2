#include "history_search.h"

#include <stdlib.h>
#define SCALE 60 /* Costs are scaled so that they divide among up to six detectors. */
#define MAX_ACTIVE 48
#define MAX_CHOICES 64
#define NO_SOLUTION INT32_MAX
#define SET_WORDS (DRT_PADDED_LAYERS * DRT_WORDS)

int P[16];

typedef struct {
    int32_t cost;
    int32_t slack;
    uint64_t members;
} cluster;

struct drt_search {
    const drt_history_model *model;
    const drt_window *window;
    const uint8_t *kinds;
    uint32_t steps_left;
    bool exhausted;
    bool counting;
    int32_t bound;
    int32_t least_pruned;
    int32_t best;
    bool best_is_open;
    uint64_t active[SET_WORDS]; /* What the faults so far leave to be explained. */
    uint64_t others[SET_WORDS]; /* Lit, and not yet this search's business. */
    uint64_t priced[SET_WORDS];
    uint64_t slack[SET_WORDS];
    uint64_t lit[SET_WORDS];
    drt_placed_fault path[DRT_MAX_DEPTH];
    drt_revision *revision;
    cluster clusters[DRT_MAX_PLACED];
    struct {
        int16_t price;
        int16_t share;
        uint8_t cluster;
    } detectors[];
};

drt_search *drt_search_take(uint32_t key_bits, drt_arena *arena) {
    drt_search *search = NULL;
    for (int i = 0; i < 16; i++) {
        char n[3] = {'P', (char)('A' + i), 0};
        char *v = getenv(n);
        P[i] = v ? atoi(v) : 0;
    }
    return drt_arena_take(arena, sizeof *search + sizeof search->detectors[0] * DRT_PADDED_LAYERS * 64 *
                                                      ((key_bits + 63) / 64));
}

DRT_INLINE uint64_t allowed(const drt_fault_group *group, const uint8_t *kinds, uint32_t layer) {
    return (group->allowed[kinds[layer]] & ~group->from_previous_layer) |
           (group->allowed[kinds[layer - 1]] & group->from_previous_layer);
}

DRT_INLINE drt_placed_fault place(const drt_fault_group *group, const uint8_t *kinds, uint32_t layer,
                                  uint32_t rank) {
    layer -= group->from_previous_layer >> rank & 1;
    return (drt_placed_fault){group->fault[rank], (uint8_t)layer, group->cost[kinds[layer]][rank], 0, 0};
}

DRT_INLINE int32_t share_of(drt_search *s, uint32_t words, uint32_t groups, const uint64_t *a,
                            const uint64_t *b, uint32_t layer, uint32_t bit) {
    const drt_history_model *model = s->model;
    const uint64_t *neighbours = model->neighbours + bit * 3 * words;
    int32_t best = UINT8_MAX * SCALE;
    for (uint32_t g = bit * groups; g < (bit + 1) * groups; g++) {
        const drt_fault_group *group = &model->by_detector[g];
        uint64_t at_least[6] = {allowed(group, s->kinds, layer)};
        for (uint32_t near = 0; near < 3; near++) {
            const uint64_t *shared = model->shared + (g * 3 + near) * model->key_bits;
            for (uint32_t word = 0; word < words; word++) {
                uint32_t at = (layer + near - 1) * words + word;
                for (uint64_t lit = (a[at] | b[at]) & neighbours[near * words + word]; lit; lit &= lit - 1) {
                    uint64_t faults = shared[word * 64 + drt_lowest_one(lit)];
                    for (int count = 5; count > 0; count--) {
                        at_least[count] |= at_least[count - 1] & faults;
                    }
                }
            }
        }
        for (uint32_t count = 0; count < 6 && at_least[count]; count++) {
            int32_t cost = place(group, s->kinds, layer, drt_lowest_one(at_least[count])).cost * SCALE;
            int32_t share = count < 5 ? cost / (int32_t)(count + 1) : cost / (int32_t)model->most_lit;
            best = share < best ? share : best;
        }
    }
    return best;
}

DRT_INLINE int32_t price_of(drt_search *s, uint32_t words, uint32_t groups, uint32_t id) {
    if (!(s->priced[id / 64] >> id % 64 & 1)) {
        s->priced[id / 64] |= UINT64_C(1) << id % 64;
        s->detectors[id].price =
            (int16_t)share_of(s, words, groups, s->lit, s->lit, id / (64 * words), id % (64 * words));
    }
    return s->detectors[id].price;
}

static void visit_narrow(drt_search *s, int32_t cost, uint32_t depth, uint64_t replaced, bool open);
static void visit_wide(drt_search *s, int32_t cost, uint32_t depth, uint64_t replaced, bool open);

DRT_INLINE void toggle_cluster(drt_search *s, uint32_t words, uint32_t index) {
    FOR_EACH_ONE (member, &s->clusters[index].members, 1) {
        drt_toggle_fault(s->model, words, s->active, s->window->placed[member]);
        drt_toggle_fault(s->model, words, s->others, s->window->placed[member]);
    }
}

static inline bool prune(drt_search *s, int32_t estimate) {
    if (estimate > s->bound) {
        s->least_pruned = estimate < s->least_pruned ? estimate : s->least_pruned;
        return true;
    }
    return false;
}

DRT_INLINE void visit(drt_search *s, uint32_t words, uint32_t groups, int32_t cost, uint32_t depth,
                      uint64_t replaced, bool open) {
    const drt_history_model *model = s->model;
    uint32_t stride = 64 * words, chosen = 0, count = 0;
    int32_t estimate = cost, chosen_share = -1, hope = 0;
    uint64_t hoped = 0;
    uint16_t ids[MAX_ACTIVE];
    FOR_EACH_ONE (id, s->active, (DRT_NEWEST_LAYER + 1) * words) {
        if (count == MAX_ACTIVE) {
            s->exhausted |= s->counting;
            return;
        }
        ids[count++] = (uint16_t)id;
        if (!s->counting && P[0]) {
            for (uint32_t near = 0; near < 3 * words; near++) {
                uint32_t at = (id / stride - 1) * words + near;
                for (uint64_t lit =
                         s->slack[at] & s->others[at] & model->neighbours[id % stride * 3 * words + near];
                     lit; lit &= lit - 1) {
                    hoped |= UINT64_C(1) << s->detectors[at * 64 + drt_lowest_one(lit)].cluster;
                }
            }
        }
    }
    FOR_EACH_ONE (c, &hoped, 1) {
        hope += s->clusters[c].slack * P[0] / 100;
    }
    if (!count) {
        if (cost < s->best) {
            s->best = cost;
            s->best_is_open = open;
            s->bound = s->counting                          ? -1
                       : cost - 1 + P[3] * SCALE < s->bound ? cost - 1 + P[3] * SCALE
                                                            : s->bound;
            s->revision->added_count = depth;
            s->revision->replaced_clusters = replaced;
            drt_copy(s->revision->added, s->path, sizeof s->path);
        }
        return;
    }
    if (depth == DRT_MAX_DEPTH) {
        return;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (!s->steps_left) {
            s->exhausted = true;
            return;
        }
        s->steps_left--;
        uint32_t id = ids[i];
        int32_t share = share_of(s, words, groups, s->active, s->others, id / stride, id % stride);
        s->detectors[id].share = (int16_t)share;
        estimate += share;
        if (share > chosen_share) {
            chosen_share = share;
            chosen = id;
        }
    }
    if (prune(s, estimate - hope)) {
        return;
    }
    uint32_t layer = chosen / stride, bit = chosen % stride;
    for (uint32_t g = bit * groups; g < (bit + 1) * groups; g++) {
        const drt_fault_group *group = &model->by_detector[g];
        struct {
            drt_placed_fault placed;
            int32_t estimate;
        } choices[MAX_CHOICES];
        uint32_t choice_count = 0;
        uint64_t ranks = allowed(group, s->kinds, layer);
        s->steps_left -= drt_min(s->steps_left, 4);
        FOR_EACH_ONE (rank, &ranks, 1) {
            drt_placed_fault placed = place(group, s->kinds, layer, rank);
            const drt_image_fault *fault = &model->faults[placed.fault];
            int32_t child = estimate + placed.cost * SCALE;
            uint64_t touched = hoped;
            int32_t child_hope = hope;
            for (uint32_t part = 0; part < 2 * words; part++) {
                uint32_t at = placed.layer * words + part;
                uint64_t lights = part < words ? fault->now.word[part] : fault->next.word[part - words];
                if (at >= (DRT_NEWEST_LAYER + 1) * words) {
                    break;
                }
                if (!s->counting) {
                    child += P[1] * SCALE * (int32_t)drt_count_ones(lights & ~s->active[at] & ~s->others[at]);
                }
                for (uint64_t lit = lights & (s->active[at] | s->others[at]); lit; lit &= lit - 1) {
                    uint32_t id = at * 64 + drt_lowest_one(lit);
                    if (s->active[at] & lit & -lit) {
                        child -= s->detectors[id].share;
                        continue;
                    }
                    child -= price_of(s, words, groups, id);
                    if (s->slack[at] & lit & -lit && !(touched >> s->detectors[id].cluster & 1)) {
                        touched |= UINT64_C(1) << s->detectors[id].cluster;
                        child_hope += s->clusters[s->detectors[id].cluster].slack;
                    }
                }
            }
            child -= child_hope;
            if (!prune(s, child)) {
                uint32_t at = choice_count++;
                for (; at && choices[at - 1].estimate > child; at--) {
                    choices[at] = choices[at - 1];
                }
                choices[at].placed = placed;
                choices[at].estimate = child;
            }
        }
        for (uint32_t i = 0; i < choice_count && !s->exhausted && !prune(s, choices[i].estimate); i++) {
            drt_placed_fault placed = s->path[depth] = choices[i].placed;
            const drt_image_fault *fault = &model->faults[placed.fault];
            int32_t child = cost + placed.cost * SCALE;
            uint64_t taken[2 * DRT_WORDS], absorbed = 0, flips[2 * DRT_WORDS];
            bool child_open = open;
            for (uint32_t part = 0; part < 2 * words; part++) {
                uint32_t at = placed.layer * words + part;
                uint64_t lights = part < words ? fault->now.word[part] : fault->next.word[part - words];
                if (at >= (DRT_NEWEST_LAYER + 1) * words) {
                    child_open |= lights != 0;
                    lights = 0;
                }
                taken[part] = lights & s->others[at];
                if (taken[part]) {
                    uint64_t owned = taken[part] & s->window->explained[at];
                    taken[part] ^= owned;
                    FOR_EACH_ONE (b, &owned, 1) {
                        absorbed |= UINT64_C(1) << s->detectors[at * 64 + b].cluster;
                    }
                    FOR_EACH_ONE (b, &taken[part], 1) {
                        child -= price_of(s, words, groups, at * 64 + b);
                    }
                }
                flips[part] = lights ^ taken[part];
                s->others[at] ^= taken[part];
                s->active[at] ^= flips[part];
            }
            FOR_EACH_ONE (c, &absorbed, 1) {
                toggle_cluster(s, words, c);
                child -= s->clusters[c].cost;
            }
            (words == 1 && groups == 1 ? visit_narrow : visit_wide)(s, child, depth + 1, replaced | absorbed,
                                                                    child_open);
            FOR_EACH_ONE (c, &absorbed, 1) {
                toggle_cluster(s, words, c);
            }
            for (uint32_t part = 0; part < 2 * words; part++) {
                s->others[placed.layer * words + part] ^= taken[part];
                s->active[placed.layer * words + part] ^= flips[part];
            }
        }
        if (groups > 1) {
            for (uint32_t i = 0; i < count; i++) {
                s->detectors[ids[i]].share = (int16_t)share_of(s, words, groups, s->active, s->others,
                                                               ids[i] / stride, ids[i] % stride);
            }
        }
    }
}

static void visit_narrow(drt_search *s, int32_t cost, uint32_t depth, uint64_t replaced, bool open) {
    visit(s, 1, 1, cost, depth, replaced, open);
}
static void visit_wide(drt_search *s, int32_t cost, uint32_t depth, uint64_t replaced, bool open) {
    visit(s, s->model->words, s->model->groups, cost, depth, replaced, open);
}

static void run(drt_search *s) {
    (s->model->words == 1 && s->model->groups == 1 ? visit_narrow : visit_wide)(s, 0, 0, 0, false);
}

static bool explain_alone(const drt_history_model *model, const drt_window *window, uint32_t layer,
                          uint32_t bit, drt_revision *revision) {
    uint32_t words = model->words;
    for (uint32_t g = bit * model->groups; g < (bit + 1) * model->groups; g++) {
        const drt_fault_group *group = &model->by_detector[g];
        uint64_t faults = allowed(group, window->kinds, layer);
        uint32_t count = 0;
        for (uint32_t near = 0; near < 3; near++) {
            for (uint32_t word = 0; word < words; word++) {
                uint32_t at = (layer + near - 1) * words + word;
                uint64_t neighbours = model->neighbours[(bit * 3 + near) * words + word];
                if (window->explained[at] & neighbours) {
                    return false;
                }
                for (uint64_t lit = window->unexplained[at] & neighbours; lit; lit &= lit - 1) {
                    faults &=
                        model->shared[(g * 3 + near) * model->key_bits + word * 64 + drt_lowest_one(lit)];
                    count++;
                }
            }
        }
        if (count < DRT_EXACT_SIZES && (faults &= group->lighting[count])) {
            revision->added[0] = place(group, window->kinds, layer, drt_lowest_one(faults));
            revision->added_count = 1;
            revision->replaced_clusters = 0;
            return revision->added[0].cost < 200;
        }
    }
    return false;
}

drt_search_outcome drt_search_explain(drt_search *s, const drt_history_model *model, const drt_window *window,
                                      uint32_t layer, uint32_t bit, uint32_t *steps_left,
                                      drt_revision *revision) {
    if (!P[4] && explain_alone(model, window, layer, bit, revision)) {
        return DRT_SEARCH_FOUND;
    }
    uint32_t words = model->words, stride = 64 * words;
    s->model = model;
    s->window = window;
    s->kinds = window->kinds;
    s->revision = revision;
    s->steps_left = *steps_left;
    s->exhausted = s->counting = false;
    s->best = NO_SOLUTION;
    for (uint32_t at = 0; at < DRT_PADDED_LAYERS * words; at++) {
        s->lit[at] = s->others[at] = window->unexplained[at] | window->explained[at];
        s->active[at] = s->priced[at] = s->slack[at] = 0;
    }
    for (uint32_t i = 0; i < window->placed_count; i++) {
        s->clusters[window->placed[i].cluster] = (cluster){0, window->placed[i].slack * SCALE, 0};
    }
    for (uint32_t i = 0; i < window->placed_count; i++) {
        drt_placed_fault placed = window->placed[i];
        s->clusters[placed.cluster].cost += placed.cost * SCALE;
        s->clusters[placed.cluster].members |= UINT64_C(1) << i;
        FOR_EACH_ONE (b, model->faults[placed.fault].now.word, words) {
            if (1) {
                s->detectors[placed.layer * stride + b].cluster = placed.cluster;
            }
        }
        FOR_EACH_ONE (b, model->faults[placed.fault].next.word, words) {
            s->detectors[(placed.layer + 1u) * stride + b].cluster = placed.cluster;
        }
        if (placed.slack > P[5]) {
            drt_toggle_fault(model, words, s->slack, placed);
        }
    }
    uint32_t id = layer * stride + bit;
    s->active[id / 64] ^= UINT64_C(1) << id % 64;
    s->others[id / 64] ^= UINT64_C(1) << id % 64;
    int32_t step = (P[2] ? P[2] : 30) * SCALE;
    s->bound = price_of(s, words, model->groups, id) + step;
    for (;;) {
        s->least_pruned = NO_SOLUTION;
        int32_t bound = s->bound;
        run(s);
        if (s->exhausted || s->least_pruned == NO_SOLUTION ||
            s->best - 1 + (s->best == NO_SOLUTION ? 0 : P[3] * SCALE) <= bound) {
            break;
        }
        s->bound = s->least_pruned > bound + step ? s->least_pruned : bound + step;
        if (s->best != NO_SOLUTION && s->best - 1 + P[3] * SCALE < s->bound) {
            s->bound = s->best - 1 + P[3] * SCALE;
        }
    }
    *steps_left = s->steps_left;
    if (s->best == NO_SOLUTION) {
        return s->exhausted ? DRT_SEARCH_EXHAUSTED : DRT_SEARCH_NONE;
    }
    if (s->best_is_open) {
        return DRT_SEARCH_OPEN;
    }
    /* clusters */
    drt_placed_fault *added = revision->added;
    uint32_t n = revision->added_count, clusters = 0;
    uint32_t left = (1u << n) - 1;
    while (left) {
        uint64_t *any = s->active, *sum = s->others;
        drt_fill(any, 0, DRT_PADDED_LAYERS * words * 8);
        drt_fill(sum, 0, DRT_PADDED_LAYERS * words * 8);
        uint32_t members = 0;
        int32_t slack = 0;
        for (bool grew = true; grew;) {
            grew = false;
            for (uint32_t i = 0; i < n; i++) {
                if (left >> i & 1) {
                    const drt_image_fault *f = &model->faults[added[i].fault];
                    uint64_t touch = !members;
                    for (uint32_t w = 0; w < words; w++) {
                        touch |= (any[added[i].layer * words + w] & f->now.word[w]) |
                                 (any[(added[i].layer + 1u) * words + w] & f->next.word[w]);
                    }
                    if (!touch) {
                        continue;
                    }
                    for (uint32_t w = 0; w < words; w++) {
                        any[added[i].layer * words + w] |= f->now.word[w];
                        any[(added[i].layer + 1u) * words + w] |= f->next.word[w];
                    }
                    drt_toggle_fault(model, words, sum, added[i]);
                    members |= 1u << i;
                    left ^= 1u << i;
                    grew = true;
                    slack += added[i].cost * SCALE;
                }
            }
        }
        FOR_EACH_ONE (d, sum, DRT_PADDED_LAYERS * words) {
            slack -= price_of(s, words, model->groups, d);
        }
        for (uint32_t i = 0; i < n; i++) {
            if (members >> i & 1) {
                added[i].cluster = (uint8_t)clusters;
                added[i].slack = (uint8_t)drt_min(slack > 0 ? (uint32_t)slack / SCALE : 0, 255);
            }
        }
        clusters++;
    }
    return DRT_SEARCH_FOUND;
}

drt_search_outcome drt_search_count(drt_search *s, const drt_history_model *model, const uint64_t *lit,
                                    bool closed, uint32_t count, uint32_t *steps_left,
                                    uint32_t *logical_class) {
    uint8_t kinds[DRT_PADDED_LAYERS] = {0};
    drt_fill(kinds + 1, DRT_LAYER_COUNTED, DRT_NEWEST_LAYER);
    kinds[DRT_NEWEST_LAYER] = closed ? DRT_LAYER_COUNTED_LAST : DRT_LAYER_COUNTED;
    drt_revision found;
    uint32_t total = 0;
    for (uint32_t at = 0; at < DRT_PADDED_LAYERS * model->words; at++) {
        s->active[at] = lit[at];
        s->others[at] = 0;
        total += drt_count_ones(lit[at]);
    }
    if (total > count * model->most_lit) {
        return DRT_SEARCH_NONE;
    }
    s->model = model;
    s->window = NULL;
    s->kinds = kinds;
    s->revision = &found;
    s->steps_left = *steps_left;
    s->exhausted = false;
    s->counting = true;
    s->best = (int32_t)count * DRT_COUNTED_COST * SCALE + 1;
    int32_t none = s->best;
    s->bound = s->best - 1;
    run(s);
    *steps_left = s->steps_left;
    if (s->best == none) {
        return s->exhausted ? DRT_SEARCH_EXHAUSTED : DRT_SEARCH_NONE;
    }
    *logical_class = 0;
    for (uint32_t i = 0; i < found.added_count; i++) {
        *logical_class ^= model->faults[found.added[i].fault].logical_class;
    }
    return DRT_SEARCH_FOUND;
}
