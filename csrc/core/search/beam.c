#include "search/beam.h"
#include "search/prices.h"
#include "search/queue.h"

/* The work of a stage is counted in branchings: trying each fault at one detector of one state. */
#define BRANCHINGS_FOR_EACH_STATE 3
#define MOST_BRANCHINGS 4096 /* While no state has got through. */
#define MOST_ARCS_IN_A_STAGE (4 * MOST_BRANCHINGS)
#define MOST_FLIPS 255 /* In a state. */
#define FLIP_CAPACITY (1 << 19)
#define BUCKETS 1024
#define NONE UINT16_MAX

/* What the search knows of a node of the lattice. */
typedef struct {
    uint64_t hash;     /* Of the detectors that its faults light. */
    int32_t price;     /* Of what it leaves lit, less that of what was lit at the start of the cluster. */
    uint32_t flips_at; /* The positions where it differs from `prices`, in `flips`. */
    uint8_t flip_count;
    bool taken; /* In this stage: it was branched from, or is in the next beam. */
    uint16_t next_in_bucket;
    uint16_t branched_at; /* The position. */
} state;

/* A state and one more fault, waiting in the queue. Most never leave it, so they get no node before then. */
typedef struct {
    int32_t total; /* As in `prices`: its cost and price beyond the stage's start, and its urgent lit ones. */
    uint16_t from;
    uint16_t slot; /* NONE for the state itself. */
} candidate;

typedef struct {
    uint32_t stage;
    uint16_t first;
} bucket;

/* How the beam stands to one detector. */
typedef struct {
    uint32_t states, weight; /* Of those that have explained it. */
} tally;

struct drt_beam {
    const drt_window_view *window;
    drt_breadth breadth;
    int32_t *prices;
    uint64_t *hashes; /* By position. */
    tally *tallies;   /* By position, and all zero between stages. */
    uint16_t *tallied;
    candidate *children;

    uint32_t stage; /* Counts on from search to search, so that the buckets need no clearing. */
    int32_t start;  /* The least total at the stage's start. */
    int32_t limit;  /* The most that a candidate's total may be. */
    int32_t least_dropped;
    uint32_t flips_used;
    uint32_t live_count, next_count;
    uint16_t live[DRT_MAX_BEAM], next[DRT_MAX_BEAM];
    bucket buckets[BUCKETS];
    drt_queue queue;
    candidate candidates[DRT_QUEUE_CAPACITY];
    state states[DRT_MAX_NODES];
    uint16_t flips[FLIP_CAPACITY];
    drt_lattice lattice;
};

/* SplitMix64, by Steele, Lea and Flood. */
static uint64_t scramble(uint64_t value) {
    value = (value + 1) * UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

drt_beam *drt_beam_take(const drt_graph *graph, drt_arena *arena) {
    size_t window = graph->outline.window, span = graph->outline.span;
    drt_beam *beam = drt_arena_take(arena, sizeof *beam);
    int32_t *prices = drt_arena_take(arena, (window + 2 * span) * sizeof *prices);
    uint64_t *hashes = drt_arena_take(arena, (window + span) * sizeof *hashes);
    tally *tallies = drt_arena_take(arena, window * sizeof *tallies);
    uint16_t *tallied = drt_arena_take(arena, window * sizeof *tallied);
    candidate *children = drt_arena_take(arena, (graph->most_faults_in_a_row + 1) * sizeof *children);
    if (beam) {
        beam->prices = prices + span;
        beam->hashes = hashes;
        beam->tallies = tallies;
        beam->tallied = tallied;
        beam->children = children;
        beam->stage = 0;
        drt_fill(beam->buckets, 0, sizeof beam->buckets);
        drt_fill(&beam->queue, 0, offsetof(drt_queue, next));
        drt_fill(beam->lattice.likely_index, 0, sizeof beam->lattice.likely_index);
        drt_fill(tallies, 0, window * sizeof *tallies);
        for (size_t position = 0; position < window + span; position++) {
            hashes[position] = scramble(position);
        }
    }
    return beam;
}

/* ---- States ---- */

static int32_t total_of(const drt_beam *beam, uint32_t node) {
    return beam->lattice.nodes[node].classes[0].cost + beam->states[node].price;
}

static uint32_t urgent_count(int32_t total) {
    return (uint32_t)total % DRT_PRICE_UNIT;
}

static int32_t whole_cost(int32_t total) {
    return (total - (int32_t)urgent_count(total)) / DRT_PRICE_UNIT;
}

static void remember(drt_beam *beam, uint32_t node) {
    bucket *home = &beam->buckets[beam->states[node].hash % BUCKETS];
    beam->states[node].next_in_bucket = home->stage == beam->stage ? home->first : NONE;
    *home = (bucket){beam->stage, (uint16_t)node};
}

static uint32_t recall(const drt_beam *beam, uint64_t hash) {
    const bucket *home = &beam->buckets[hash % BUCKETS];
    uint32_t node = home->stage == beam->stage ? home->first : NONE;
    while (node != NONE && beam->states[node].hash != hash) {
        node = beam->states[node].next_in_bucket;
    }
    return node;
}

/* The state of `from` and one more fault. Detectors past the window's end are only in its hash. */
static uint32_t add_state(drt_beam *beam, const state *from, drt_placed placed, uint64_t hash) {
    const drt_fault *fault = drt_view_fault(beam->window, placed);
    uint16_t *flips = beam->flips + beam->flips_used;
    const uint16_t *before = beam->flips + from->flips_at;
    uint32_t count = 0, i = 0;
    /* Both lists ascend, so this is a merge in which equal positions cancel. */
    for (const drt_member *member = fault->members; member < fault->members + fault->size; member++) {
        int32_t position = placed.position + member->offset;
        while (i < from->flip_count && before[i] < position) {
            flips[count++] = before[i++];
        }
        bool cancels = i < from->flip_count && before[i] == position;
        flips[count] = (uint16_t)position;
        count += !cancels && position < beam->window->size;
        i += cancels;
    }
    while (i < from->flip_count) {
        flips[count++] = before[i++];
    }
    if (count > MOST_FLIPS) {
        return NONE;
    }
    uint32_t node = drt_lattice_add_node(&beam->lattice);
    beam->states[node] = (state){.hash = hash, .flips_at = beam->flips_used, .flip_count = (uint8_t)count};
    beam->flips_used += count;
    remember(beam, node);
    return node;
}

/* A state that was branched from cannot take in more probability. So another way to reach it is followed as a
 * state of its own, if it is the cheapest of its class and of one of the two likeliest classes. */
static bool is_news(const drt_beam *beam, uint32_t node, uint32_t class_key, int32_t cost) {
    uint64_t hash = beam->states[node].hash;
    for (uint32_t cheaper = 0; node != NONE; node = beam->states[node].next_in_bucket) {
        const drt_class_sum *known = &beam->lattice.nodes[node].classes[0];
        if (beam->states[node].hash == hash && known->cost <= cost) {
            cheaper++;
            if (known->class_key == class_key || cheaper == 2) {
                return false;
            }
        }
    }
    return true;
}

/* Gives a candidate its arc, and its node if that is new. Returns the node, or NONE if it is dropped. */
static uint32_t follow(drt_beam *beam, candidate next) {
    const state *from = &beam->states[next.from];
    drt_placed placed = drt_view_place(beam->window, from->branched_at, next.slot);
    if (placed.position < 0) {
        return NONE;
    }
    const drt_fault *fault = drt_view_fault(beam->window, placed);
    uint64_t hash = from->hash;
    for (uint32_t i = 0; i < fault->size; i++) {
        hash ^= beam->hashes[placed.position + fault->members[i].offset];
    }
    int32_t cost = drt_view_costs(beam->window, from->branched_at)[next.slot];
    drt_class_sum before = beam->lattice.nodes[next.from].classes[0];
    uint32_t node = recall(beam, hash);
    if (node != NONE && beam->states[node].taken && urgent_count(next.total)) {
        if (!is_news(beam, node, before.class_key ^ fault->class_key, before.cost + cost)) {
            return NONE;
        }
        node = NONE;
    }
    if (node == NONE) {
        node = add_state(beam, from, placed, hash);
        if (node == NONE) {
            return NONE;
        }
        beam->states[node].price = beam->start + whole_cost(next.total) - before.cost - cost;
    }
    drt_lattice_add_arc(&beam->lattice, (drt_arc){placed, next.from, (uint16_t)node, cost}, fault->class_key);
    return node;
}

/* ---- A stage ---- */

static void push(drt_beam *beam, candidate next) {
    if (!urgent_count(next.total)) {
        beam->limit = drt_least(beam->limit, next.total + (beam->breadth.margin + 1) * DRT_PRICE_UNIT - 1);
    }
    beam->candidates[drt_queue_push(&beam->queue, whole_cost(next.total))] = next;
}

/* The hottest loop of the search, written without branches. Returns how many children are in the limit. */
DRT_INLINE uint32_t list_children(drt_beam *beam, uint32_t node, int32_t total, uint32_t width) {
    int32_t position = beam->states[node].branched_at, limit = beam->limit;
    const drt_row *row = beam->window->rows[position];
    const int16_t *costs = drt_view_costs(beam->window, position), *others = row->others;
    const int32_t *here = beam->prices + position;
    candidate *children = beam->children;
    uint32_t count = 0;
    for (uint32_t slot = 0, slots = row->fault_count; slot < slots; slot++, others += width) {
        int32_t child = total + costs[slot] * DRT_PRICE_UNIT;
#pragma GCC unroll 4
        for (uint32_t i = 0; i < width; i++) {
            child += here[others[i]];
        }
        children[count].total = child;
        children[count].slot = (uint16_t)slot;
        count += child <= limit;
    }
    return count;
}

/* Tries each fault at the state's first urgent lit detector. One of them must have happened. */
static void branch(drt_beam *beam, uint32_t node, uint32_t urgent, int32_t stage_position) {
    state *from = &beam->states[node];
    const uint16_t *flips = beam->flips + from->flips_at;
    int32_t *prices = beam->prices, position = stage_position;
    for (uint32_t i = from->flip_count; i--;) {
        int32_t entry = prices[flips[i]];
        prices[flips[i]] = -entry;
        position = entry > 0 ? flips[i] : position;
    }
    from->branched_at = (uint16_t)position;
    int32_t entry = prices[position];
    DRT_ASSERT(entry < 0 && -entry % DRT_PRICE_UNIT == DRT_URGENT);
    int32_t total = (total_of(beam, node) - beam->start) * DRT_PRICE_UNIT + (int32_t)urgent + entry;
    prices[position] = 0;
#define LIST_CHILDREN(width) list_children(beam, node, total, width)
    uint32_t count = DRT_WITH_WIDTH(beam->window->rows[position]->width, LIST_CHILDREN);
    prices[position] = entry;
    for (uint32_t i = 0; i < from->flip_count; i++) {
        prices[flips[i]] = -prices[flips[i]];
    }
    int32_t best = DRT_IMPOSSIBLE;
    for (uint32_t i = 0; i < count; i++) {
        best =
            drt_least(best, urgent_count(beam->children[i].total) ? DRT_IMPOSSIBLE : beam->children[i].total);
    }
    beam->limit = drt_least(beam->limit, best + (beam->breadth.margin + 1) * DRT_PRICE_UNIT - 1);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        beam->children[kept] = beam->children[i];
        kept += beam->children[i].total <= beam->limit;
    }
    kept = drt_min(kept, DRT_QUEUE_CAPACITY - beam->queue.pushed);
    for (uint32_t i = 0; i < kept; i++) {
        candidate child = {beam->children[i].total, (uint16_t)node, beam->children[i].slot};
        beam->candidates[drt_queue_push(&beam->queue, whole_cost(child.total))] = child;
    }
}

/* Queues the states of the beam, without the flips that have become part of `prices`. */
static void start_stage(drt_beam *beam, int32_t position) {
    if (++beam->stage == 0) {
        drt_fill(beam->buckets, 0, sizeof beam->buckets);
        beam->stage = 1;
    }
    drt_queue_clear(&beam->queue);
    beam->start = total_of(beam, beam->live[0]);
    beam->limit = DRT_IMPOSSIBLE;
    beam->next_count = 0;
    beam->prices[position] -= DRT_URGENT;
    for (uint32_t i = 0; i < beam->live_count; i++) {
        state *live = &beam->states[beam->live[i]];
        uint16_t *flips = beam->flips + live->flips_at;
        uint32_t kept = 0;
        bool explained = false;
        for (uint32_t j = 0; j < live->flip_count; j++) {
            explained |= flips[j] == position;
            flips[kept] = flips[j];
            kept += beam->prices[flips[j]] < 0;
        }
        live->flip_count = (uint8_t)kept;
        live->taken = false;
        remember(beam, beam->live[i]);
        int32_t total = (total_of(beam, beam->live[i]) - beam->start) * DRT_PRICE_UNIT + !explained;
        push(beam, (candidate){total, beam->live[i], NONE});
    }
}

/* Extends the beam until its states have explained the position. Returns false if none could be. */
static bool run_stage(drt_beam *beam, int32_t position) {
    start_stage(beam, position);
    int32_t cutoff = DRT_IMPOSSIBLE;
    uint32_t branchings = 0, last_arc = beam->lattice.arc_count + MOST_ARCS_IN_A_STAGE;
    while (beam->queue.words_in_use && beam->next_count < beam->breadth.states &&
           beam->lattice.arc_count < last_arc && beam->flips_used + 2 * MOST_FLIPS < FLIP_CAPACITY) {
        candidate next = beam->candidates[drt_queue_pop(&beam->queue)];
        if (next.total > beam->limit) {
            break;
        }
        uint32_t urgent = urgent_count(next.total);
        bool one_gets_through = beam->limit < DRT_IMPOSSIBLE;
        uint32_t allowed =
            one_gets_through ? BRANCHINGS_FOR_EACH_STATE * beam->breadth.states : MOST_BRANCHINGS;
        if (urgent && branchings >= allowed) {
            cutoff = drt_least(cutoff, next.total);
            continue;
        }
        uint32_t node = next.slot == NONE ? next.from : follow(beam, next);
        if (node == NONE || beam->states[node].taken) {
            continue;
        }
        beam->states[node].taken = true;
        if (urgent) {
            branch(beam, node, urgent, position);
            branchings++;
        } else {
            beam->next[beam->next_count++] = (uint16_t)node;
            if (beam->next_count == beam->breadth.states) {
                cutoff = drt_least(cutoff, next.total);
            }
        }
    }
    beam->least_dropped =
        drt_least(beam->least_dropped, beam->start + whole_cost(drt_least(cutoff, beam->limit)));
    if (!beam->next_count) {
        return false;
    }
    /* The best goes first, since a cluster that must end ends there. */
    uint32_t best = 0;
    for (uint32_t i = 0; i < beam->next_count; i++) {
        beam->live[i] = beam->next[i];
        best = total_of(beam, beam->next[i]) < total_of(beam, beam->next[best]) ? i : best;
    }
    beam->live[best] = beam->next[0];
    beam->live[0] = beam->next[best];
    beam->live_count = beam->next_count;
    return true;
}

/* ---- A cluster ---- */

/* From now on the detector is dark for every state. */
static void retire(drt_beam *beam, int32_t position) {
    beam->prices[position] = -beam->prices[position] | DRT_URGENT;
}

/* Retires the detectors that the whole beam has explained. Returns the one on which it is split most evenly
 * by probability, or -1 if it agrees on all. */
static int32_t most_disputed(drt_beam *beam) {
    uint32_t count = 0, all_weight = 0;
    int32_t best_total = total_of(beam, beam->live[0]);
    for (uint32_t i = 0; i < beam->live_count; i++) {
        const state *live = &beam->states[beam->live[i]];
        /* The probability, to within a factor of two. */
        uint32_t halvings = (uint32_t)(total_of(beam, beam->live[i]) - best_total) / DRT_COST_OF_A_BIT;
        uint32_t weight = UINT32_C(1) << 20 >> drt_min(halvings, 20);
        all_weight += weight;
        for (uint32_t j = 0; j < live->flip_count; j++) {
            uint16_t position = beam->flips[live->flips_at + j];
            beam->tallied[count] = position;
            count += beam->tallies[position].states++ == 0;
            beam->tallies[position].weight += weight;
        }
    }
    int32_t disputed = -1;
    uint32_t largest_minority = 0;
    for (uint32_t i = 0; i < count; i++) {
        tally *of = &beam->tallies[beam->tallied[i]];
        uint32_t minority = drt_min(of->weight, all_weight - of->weight);
        if (of->states == beam->live_count) {
            retire(beam, beam->tallied[i]);
        } else if (minority > largest_minority) {
            largest_minority = minority;
            disputed = beam->tallied[i];
        }
        *of = (tally){0};
    }
    return disputed;
}

static bool has_room_for_a_stage(const drt_beam *beam) {
    return beam->lattice.node_count + MOST_ARCS_IN_A_STAGE <= DRT_MAX_NODES &&
           beam->lattice.arc_count + MOST_ARCS_IN_A_STAGE <= DRT_MAX_ARCS &&
           beam->flips_used <= FLIP_CAPACITY / 2;
}

/* Runs stages from a lit position until the beam agrees. */
static void search_cluster(drt_beam *beam, int32_t position, drt_explanation *explanation) {
    drt_lattice_restart(&beam->lattice);
    beam->states[0] = (state){0};
    beam->flips_used = 0;
    beam->least_dropped = DRT_IMPOSSIBLE;
    beam->live[0] = 0;
    beam->live_count = 1;
    while (position >= 0) {
        if (!run_stage(beam, position)) {
            retire(beam, position);
            explanation->incomplete = true;
            beam->live_count = 1;
        }
        if (!has_room_for_a_stage(beam)) {
            beam->live_count = 1;
        }
        position = most_disputed(beam);
    }
    int32_t total = total_of(beam, beam->live[0]);
    explanation->regret = drt_most(explanation->regret, total);
    explanation->headroom = drt_least(explanation->headroom, beam->least_dropped - total);
    drt_lattice_explain(&beam->lattice, beam->window, beam->live[0], explanation);
    if (beam->breadth.gathers_evidence) {
        drt_lattice_list_likely(&beam->lattice, beam->window, beam->live[0]);
    }
}

void drt_beam_search(drt_beam *beam, const drt_window_view *window, uint32_t side, drt_breadth breadth,
                     drt_explanation *explanation) {
    DRT_ASSERT(breadth.states >= 1 && breadth.states <= DRT_MAX_BEAM);
    *explanation = drt_no_faults(explanation->faults);
    beam->lattice.likely_count = 0;
    if (!window->lit_count[side]) {
        return;
    }
    beam->window = window;
    beam->breadth = breadth;
    drt_set_prices(beam->prices, window, side);
    for (uint32_t i = 0; i < window->lit_count[side]; i++) {
        if (beam->prices[window->lit[side][i]] < 0) {
            search_cluster(beam, window->lit[side][i], explanation);
        }
    }
}

void drt_beam_pass_on_evidence(drt_beam *beam, drt_window_view *window) {
    drt_lattice_pass_on_evidence(&beam->lattice, window);
}
