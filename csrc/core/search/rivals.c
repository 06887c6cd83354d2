#include "search/rivals.h"

/* The odds of a missed rival cost a base, plus a share of what the heaviest group lacks to have a rival, less
 * a share of the regret. All are in sixteenths, and the bases in those of the usual cost. They were fitted
 * for the greatest likelihood at efforts 1 to 3, to 900,000 simulated shots of ten colour, surface, heavy-hex
 * and bicycle circuits. At the default effort, missed rivals make about one error in fifteen. */
#define BASE_AFTER_QUICK_SEARCH 14
#define BASE_AFTER_CLOSER_LOOK 26
#define SHARE_OF_LACK 5
#define SHARE_OF_REGRET 10

/* Without it, the expected errors of five long surface, colour and repetition memories were up to half too
 * high. */
#define EXTRA_COST_IN_A_LONG_SHOT DRT_COST_OF_A_BIT

/* Set-up finds nearly every logical error of fewer faults, so one that it does not know has about so many. */
#define FAULTS_OF_AN_UNKNOWN_LOGICAL 4

void drt_rival_counter_take(drt_rival_counter *counter, const drt_graph *graph, uint32_t nodes,
                            drt_arena *arena) {
    bool slides = graph->outline.detectors > graph->outline.window;
    counter->chosen = drt_arena_take_zeroed(arena, graph->outline.window * sizeof *counter->chosen);
    counter->nodes = drt_arena_take(arena, (slides ? nodes : 1) * sizeof *counter->nodes);
}

static bool is_in(drt_stretch stretch, drt_placed placed) {
    return placed.position >= stretch.first && placed.position < stretch.end;
}

static uint64_t slot_bit(const drt_window_view *window, drt_placed placed) {
    return UINT64_C(1) << drt_view_first_slot(window, placed) % 64;
}

static uint32_t chance_of_other_class(const drt_lattice_node *node, uint32_t class_key) {
    const drt_class_sum *likeliest = &node->classes[0], *rival = &node->classes[1];
    return likeliest->class_key == class_key ? drt_chance_ppb(rival->cost - likeliest->cost)
                                             : DRT_COIN_TOSS_PPB;
}

/* The chance of the rivals whose own faults all start before `end`. It adds up the lattice once more, without
 * the faults from there on that the answer does not have. */
static uint32_t chance_before(const drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                              drt_stretch of_arcs, int32_t end) {
    uint32_t class_key = lattice->nodes[node].classes[0].class_key;
    if (end <= of_arcs.first) {
        return 0;
    }
    if (end >= of_arcs.end) {
        return chance_of_other_class(&lattice->nodes[node], class_key);
    }
    const drt_rival_counter *counter = window->rival_counter;
    counter->nodes[0] = lattice->nodes[0];
    for (uint32_t i = 1; i < lattice->node_count; i++) {
        counter->nodes[i] = (drt_lattice_node){{{.cost = DRT_IMPOSSIBLE}, {.cost = DRT_IMPOSSIBLE}}};
    }
    for (const drt_arc *arc = lattice->arcs; arc < lattice->arcs + lattice->arc_count; arc++) {
        const drt_class_sum *from = counter->nodes[arc->from].classes;
        if (from[0].cost == DRT_IMPOSSIBLE) {
            continue;
        }
        uint64_t chosen = counter->chosen[arc->placed.position];
        if (arc->placed.position >= end && !(chosen && chosen & slot_bit(window, arc->placed))) {
            continue;
        }
        uint32_t flips = drt_view_class_key(window, arc->placed);
        for (uint32_t rank = 0; rank < 2 && from[rank].cost != DRT_IMPOSSIBLE; rank++) {
            drt_class_sum sum = {.class_key = from[rank].class_key ^ flips,
                                 .cost = from[rank].cost + arc->cost};
            drt_lattice_add_sum(&counter->nodes[arc->to], sum);
        }
    }
    return chance_of_other_class(&counter->nodes[node], class_key);
}

/* The inverse of drt_either_chance_ppb. */
static uint32_t chance_without(uint32_t both, uint32_t one) {
    return both <= one ? 0
                       : (uint32_t)((uint64_t)(both - one) * DRT_COIN_TOSS_PPB / (DRT_COIN_TOSS_PPB - one));
}

static drt_stretch stretch_of_arcs(const drt_lattice *lattice) {
    drt_stretch stretch = {INT32_MAX, 0};
    for (const drt_arc *arc = lattice->arcs; arc < lattice->arcs + lattice->arc_count; arc++) {
        stretch.first = drt_least(stretch.first, arc->placed.position);
        stretch.end = drt_most(stretch.end, arc->placed.position + 1);
    }
    return stretch;
}

void drt_count_rivals(const drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                      drt_explanation *explanation, uint32_t first_fault) {
    const drt_rival_counter *counter = window->rival_counter;
    drt_stretch own = counter->stretch;
    bool is_whole = own.first == DRT_WHOLE_WINDOW.first && own.end == DRT_WHOLE_WINDOW.end;
    drt_stretch of_arcs = is_whole ? own : stretch_of_arcs(lattice);
    if (of_arcs.end <= own.first || of_arcs.first >= own.end) {
        return;
    }
    const drt_placed *first = explanation->faults + first_fault,
                     *end = explanation->faults + explanation->count;
    for (const drt_placed *at = first; at < end; at++) {
        counter->chosen[at->position] |= slot_bit(window, *at);
    }
    uint32_t chance = chance_before(lattice, window, node, of_arcs, own.end);
    if (chance) {
        chance = chance_without(chance, chance_before(lattice, window, node, of_arcs, own.first));
    }
    explanation->rival_ppb = drt_either_chance_ppb(explanation->rival_ppb, chance);
    for (const drt_placed *at = first; at < end; at++) {
        counter->chosen[at->position] = 0;
    }
}

drt_heaviest drt_heaviest_group(drt_groups *groups, const drt_window_view *window,
                                const drt_explanation *explanation, int32_t light) {
    drt_stretch own = window->rival_counter->stretch;
    drt_heaviest total = {0, 0}, heaviest = {0, 0};
    for (const drt_placed *at = explanation->faults; at < explanation->faults + explanation->count; at++) {
        int32_t cost = drt_view_usual_cost_of(window, *at);
        total.anywhere += cost;
        total.in_stretch += is_in(own, *at) ? cost : 0;
    }
    if (total.anywhere < light) {
        return total;
    }
    drt_find_groups(groups, window, explanation);
    for (uint32_t index = 0; index < explanation->count; index++) {
        heaviest.anywhere = drt_most(heaviest.anywhere, groups->costs[index]);
        if (is_in(own, explanation->faults[index])) {
            heaviest.in_stretch = drt_most(heaviest.in_stretch, groups->costs[index]);
        }
    }
    return heaviest;
}

/* The stretch's share of the regret, by its share of the faults. It must have one. */
static int32_t regret_in_stretch(const drt_window_view *window, const drt_explanation *explanation) {
    int64_t inside = 0;
    for (const drt_placed *at = explanation->faults; at < explanation->faults + explanation->count; at++) {
        inside += is_in(window->rival_counter->stretch, *at);
    }
    return (int32_t)(explanation->regret * inside / explanation->count);
}

uint32_t drt_missed_rival_ppb(const drt_window_view *window, uint32_t side,
                              const drt_explanation *explanation, int32_t heaviest, bool had_closer_look) {
    const drt_graph_outline *outline = &window->graph->outline;
    int32_t usual = outline->usual_cost, logical = outline->logical_cost[side];
    DRT_ASSERT(logical >= 0);
    logical = logical ? logical : FAULTS_OF_AN_UNKNOWN_LOGICAL * usual;
    int32_t base = usual * (had_closer_look ? BASE_AFTER_CLOSER_LOOK : BASE_AFTER_QUICK_SEARCH);
    int32_t sixteenths = base + SHARE_OF_LACK * drt_most(logical - 2 * heaviest, 0);
    if (!heaviest) {
        /* With no faults at all, it takes a whole logical error. */
        return drt_chance_ppb(drt_most(logical, sixteenths / 16));
    }
    bool slides = outline->detectors > outline->window;
    sixteenths -= SHARE_OF_REGRET * (slides ? regret_in_stretch(window, explanation) : explanation->regret);
    return drt_chance_ppb(sixteenths / 16 + (slides ? EXTRA_COST_IN_A_LONG_SHOT : 0));
}
