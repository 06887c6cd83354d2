#include "search/stage.h"
#include "search/prices.h"

/* The work of a stage is counted in branchings: trying each fault at one detector of one state. */
#define BRANCHINGS_FOR_EACH_STATE 3 /* More found no fewer errors. */
#define MOST_BRANCHINGS 4096        /* In a stage: a few milliseconds. */
#define MOST_FLIPS UINT8_MAX        /* In a state. */
#define NONE UINT16_MAX

/* ---- States ---- */

static uint32_t urgent_count(int32_t total) {
    return (uint32_t)total % DRT_PRICE_UNIT;
}

static int32_t whole_cost(int32_t total) {
    return (total - (int32_t)urgent_count(total)) / DRT_PRICE_UNIT;
}

static void remember(drt_beam *beam, uint32_t node) {
    drt_bucket *home = &beam->buckets[beam->states[node].hash % DRT_STATE_BUCKETS];
    beam->states[node].next_in_bucket = home->stage == beam->stage ? home->first : NONE;
    *home = (drt_bucket){beam->stage, (uint16_t)node};
}

static uint32_t recall(const drt_beam *beam, uint64_t hash) {
    const drt_bucket *home = &beam->buckets[hash % DRT_STATE_BUCKETS];
    uint32_t node = home->stage == beam->stage ? home->first : NONE;
    while (node != NONE && beam->states[node].hash != hash) {
        node = beam->states[node].next_in_bucket;
    }
    return node;
}

/* The state of `from` and one more fault. Detectors that are not watched are at most in its hash. */
static uint32_t add_state(drt_beam *beam, const drt_state *from, drt_placed placed, uint64_t hash) {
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
        count += !cancels && beam->prices[position] != 0;
        i += cancels;
    }
    while (i < from->flip_count) {
        flips[count++] = before[i++];
    }
    if (count > MOST_FLIPS) {
        return NONE;
    }
    uint32_t node = drt_lattice_add_node(&beam->lattice);
    beam->states[node] =
        (drt_state){.hash = hash, .flips_at = beam->flips_used, .flip_count = (uint8_t)count};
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
static uint32_t follow(drt_beam *beam, drt_candidate next) {
    const drt_state *from = &beam->states[next.from];
    drt_placed placed = drt_view_place(beam->window, from->branched_at, next.slot);
    if (placed.position < 0) {
        return NONE;
    }
    const drt_fault *fault = drt_view_fault(beam->window, placed);
    uint64_t hash = from->hash;
    for (uint32_t i = 0; i < fault->size; i++) {
        int32_t position = placed.position + fault->members[i].offset;
        bool is_ignored = beam->window->is_only_evidence && beam->prices[position] == 0;
        hash ^= is_ignored ? 0 : beam->hashes[position];
    }
    int32_t cost = drt_view_costs(beam->window, from->branched_at)[next.slot];
    uint32_t class_key = drt_view_class_key(beam->window, placed);
    drt_class_sum before = beam->lattice.nodes[next.from].classes[0];
    uint32_t node = recall(beam, hash);
    if (node != NONE && beam->states[node].taken && urgent_count(next.total)) {
        if (!is_news(beam, node, before.class_key ^ class_key, before.cost + cost)) {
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
    drt_lattice_add_arc(&beam->lattice, (drt_arc){placed, next.from, (uint16_t)node, cost}, class_key);
    return node;
}

/* ---- A stage ---- */

/* A candidate that gets through the stage sets a limit for all the others. */
static void lower_limit(drt_beam *beam, int32_t total) {
    int32_t bound =
        urgent_count(total) ? DRT_IMPOSSIBLE : total + (beam->breadth.margin + 1) * DRT_PRICE_UNIT - 1;
    beam->limit = drt_least(beam->limit, bound);
}

static void push(drt_beam *beam, drt_candidate next) {
    beam->candidates[drt_queue_push(&beam->queue, whole_cost(next.total))] = next;
}

/* The hottest loop of the search, written without branches. Returns how many children are in the limit. */
DRT_INLINE uint32_t list_children(drt_beam *beam, uint32_t node, int32_t total, uint32_t width) {
    int32_t position = beam->states[node].branched_at, limit = beam->limit;
    const drt_row *row = beam->window->rows[position];
    const int16_t *costs = drt_view_costs(beam->window, position), *others = row->others;
    const int32_t *here = beam->prices + position;
    drt_candidate *children = beam->children;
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

static void queue_children(drt_beam *beam, uint32_t node, uint32_t count) {
    drt_candidate *children = beam->children;
    for (uint32_t i = 0; i < count; i++) {
        lower_limit(beam, children[i].total);
    }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        children[kept] = children[i];
        kept += children[i].total <= beam->limit;
    }
    kept = drt_min(kept, beam->queue.capacity - beam->queue.pushed);
    for (uint32_t i = 0; i < kept; i++) {
        push(beam, (drt_candidate){children[i].total, (uint16_t)node, children[i].slot});
    }
}

/* Tries each fault at the state's first urgent lit detector. One of them must have happened. */
static void branch(drt_beam *beam, uint32_t node, uint32_t urgent, int32_t stage_position) {
    drt_state *from = &beam->states[node];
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
    int32_t total = (drt_total_of(beam, node) - beam->start) * DRT_PRICE_UNIT + (int32_t)urgent + entry;
    prices[position] = 0; /* For the row's padding, which names this detector. */
#define LIST_CHILDREN(width) list_children(beam, node, total, width)
    uint32_t count = DRT_WITH_WIDTH(beam->window->rows[position]->width, LIST_CHILDREN);
    prices[position] = entry;
    for (uint32_t i = 0; i < from->flip_count; i++) {
        prices[flips[i]] = -prices[flips[i]];
    }
    queue_children(beam, node, count);
}

static uint32_t most_arcs_in_a_stage(const drt_beam *beam) {
    return beam->lattice.node_capacity / 2;
}

/* Queues the states of the beam, without the flips that have become part of `prices`. */
void drt_start_stage(drt_beam *beam, int32_t position) {
    beam->position = position;
    beam->cutoff = DRT_IMPOSSIBLE;
    beam->branchings = 0;
    beam->last_arc = beam->lattice.arc_count + most_arcs_in_a_stage(beam);
    if (++beam->stage == 0) {
        drt_fill(beam->buckets, 0, sizeof beam->buckets);
        beam->stage = 1;
    }
    drt_queue_clear(&beam->queue);
    beam->start = drt_total_of(beam, beam->live[0]);
    beam->limit = DRT_IMPOSSIBLE;
    beam->next_count = 0;
    beam->prices[position] -= DRT_URGENT;
    for (uint32_t i = 0; i < beam->live_count; i++) {
        drt_state *live = &beam->states[beam->live[i]];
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
        int32_t total = (drt_total_of(beam, beam->live[i]) - beam->start) * DRT_PRICE_UNIT + !explained;
        lower_limit(beam, total);
        push(beam, (drt_candidate){total, beam->live[i], NONE});
    }
}

/* Beyond its own share, a stage may draw on the search's reserve while no state has got through. */
static bool may_branch(drt_beam *beam) {
    if (!beam->allowance) {
        return false;
    }
    if (beam->branchings < BRANCHINGS_FOR_EACH_STATE * beam->breadth.states) {
        return true;
    }
    if (beam->limit < DRT_IMPOSSIBLE || beam->branchings >= MOST_BRANCHINGS || !beam->spare_branchings) {
        return false;
    }
    beam->spare_branchings--;
    return true;
}

/* The best goes first, since a cluster that must end ends there. */
static void make_next_live(drt_beam *beam) {
    uint32_t best = 0;
    for (uint32_t i = 0; i < beam->next_count; i++) {
        beam->live[i] = beam->next[i];
        best = drt_total_of(beam, beam->next[i]) < drt_total_of(beam, beam->next[best]) ? i : best;
    }
    beam->live[best] = beam->next[0];
    beam->live[0] = beam->next[best];
    beam->live_count = beam->next_count;
}

static bool has_more_to_do(const drt_beam *beam) {
    return beam->queue.words_in_use && beam->next_count < beam->breadth.states &&
           beam->lattice.arc_count < beam->last_arc &&
           beam->flips_used + 2 * MOST_FLIPS < beam->flip_capacity;
}

bool drt_run_stage(drt_beam *beam, drt_steps *steps) {
    for (; has_more_to_do(beam); --*steps) {
        if (*steps <= 0) {
            return false;
        }
        drt_candidate next = beam->candidates[drt_queue_pop(&beam->queue)];
        if (next.total > beam->limit) {
            break;
        }
        uint32_t urgent = urgent_count(next.total);
        if (urgent && !may_branch(beam)) {
            beam->cutoff = drt_least(beam->cutoff, next.total);
            continue;
        }
        uint32_t node = next.slot == NONE ? next.from : follow(beam, next);
        if (node == NONE || beam->states[node].taken) {
            continue;
        }
        beam->states[node].taken = true;
        if (urgent) {
            branch(beam, node, urgent, beam->position);
            beam->branchings++;
            beam->allowance--;
        } else {
            beam->next[beam->next_count++] = (uint16_t)node;
            if (beam->next_count == beam->breadth.states) {
                beam->cutoff = drt_least(beam->cutoff, next.total);
            }
        }
    }
    return true;
}

bool drt_end_stage(drt_beam *beam) {
    beam->least_dropped =
        drt_least(beam->least_dropped, beam->start + whole_cost(drt_least(beam->cutoff, beam->limit)));
    if (!beam->next_count) {
        return false;
    }
    make_next_live(beam);
    return true;
}

bool drt_has_room_for_a_stage(const drt_beam *beam) {
    const drt_lattice *lattice = &beam->lattice;
    return lattice->node_count + most_arcs_in_a_stage(beam) <= lattice->node_capacity &&
           lattice->arc_count + most_arcs_in_a_stage(beam) <= lattice->arc_capacity &&
           beam->flips_used <= beam->flip_capacity / 2;
}
