#include "search/lattice.h"

/* A fault with less than one chance in 2^10 hardly moves the costs of its partners. */
#define MOST_DOUBT (10 * DRT_COST_OF_A_BIT)

#define USUAL_SLOTS 37 /* A prime near the faults at a detector of a colour code, for a hash. */

#define LEAST_LIKELY_CAPACITY 256
#define ARCS_IN_A_STEP 16

void drt_lattice_take(drt_lattice *lattice, uint32_t nodes, drt_arena *arena) {
    uint32_t likely = drt_max(nodes / 8, LEAST_LIKELY_CAPACITY);
    *lattice = (drt_lattice){.node_capacity = nodes, .arc_capacity = 2 * nodes, .likely_capacity = likely};
    lattice->nodes = drt_arena_take(arena, nodes * sizeof *lattice->nodes);
    lattice->arcs = drt_arena_take(arena, lattice->arc_capacity * sizeof *lattice->arcs);
    lattice->doubts = drt_arena_take(arena, nodes * sizeof *lattice->doubts);
    lattice->likely = drt_arena_take(arena, likely * sizeof *lattice->likely);
    lattice->likely_index = drt_arena_take_zeroed(arena, 2 * likely * sizeof *lattice->likely_index);
}

void drt_lattice_explain(const drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                         drt_explanation *explanation) {
    const drt_class_sum *classes = lattice->nodes[node].classes;
    explanation->class_key ^= classes[0].class_key;
    if (classes[1].cost != DRT_IMPOSSIBLE) {
        explanation->gap = drt_most(drt_either(explanation->gap, classes[1].cost - classes[0].cost), 0);
    }
    for (uint32_t rank = 0; node;) {
        uint32_t step = lattice->nodes[node].classes[rank].last_step;
        const drt_arc *arc = &lattice->arcs[step / 2];
        if (explanation->count < window->graph->most_searched_faults) {
            explanation->faults[explanation->count++] = arc->placed;
        } else {
            explanation->incomplete = true;
        }
        node = arc->from;
        rank = step % 2;
    }
}

static int32_t total_cost(const drt_lattice *lattice, uint32_t node) {
    return drt_either(lattice->nodes[node].classes[0].cost, lattice->nodes[node].classes[1].cost);
}

/* A fault is on many arcs. Adding them up first spares repeated work on its partners. It is only a saving:
 * where two faults collide in the table, one is listed twice, to the same effect but for rounding. */
static void note_likely(drt_lattice *lattice, const drt_window_view *window, drt_placed placed,
                        int32_t doubt) {
    uint32_t slot = drt_view_first_slot(window, placed);
    uint32_t hash = (uint32_t)placed.position * USUAL_SLOTS + slot;
    uint16_t *index = &lattice->likely_index[hash & (2 * lattice->likely_capacity - 1)];
    drt_likely_fault *known = &lattice->likely[*index];
    if (*index < lattice->likely_count && known->placed.position == placed.position &&
        drt_view_first_slot(window, known->placed) == slot) {
        known->doubt = drt_either(known->doubt, doubt);
    } else if (lattice->likely_count < lattice->likely_capacity) {
        *index = (uint16_t)lattice->likely_count;
        lattice->likely[lattice->likely_count++] = (drt_likely_fault){placed, doubt};
    }
}

static void share_with_arc(drt_lattice *lattice, const drt_window_view *window, const drt_arc *arc) {
    if (lattice->doubts[arc->to] <= MOST_DOUBT) {
        int32_t share = total_cost(lattice, arc->from) + arc->cost - total_cost(lattice, arc->to);
        int32_t doubt = lattice->doubts[arc->to] + drt_most(share, 0);
        if (doubt <= MOST_DOUBT) {
            lattice->doubts[arc->from] = drt_either(lattice->doubts[arc->from], doubt);
            note_likely(lattice, window, arc->placed, doubt);
        }
    }
}

/* The backward half of the forward-backward algorithm: an arc has its share of the chance of its end. */
bool drt_lattice_run_listing(drt_lattice *lattice, const drt_window_view *window, uint32_t node,
                             uint32_t *progress, drt_steps *steps) {
    if (*progress == 0) {
        for (uint32_t i = 0; i < lattice->node_count; i++) {
            lattice->doubts[i] = DRT_IMPOSSIBLE;
        }
        lattice->doubts[node] = 0;
    }
    for (; *progress < lattice->arc_count && *steps > 0; --*steps) {
        uint32_t end = drt_min(*progress + ARCS_IN_A_STEP, lattice->arc_count);
        for (uint32_t done = *progress; done < end; done++) {
            share_with_arc(lattice, window, &lattice->arcs[lattice->arc_count - 1 - done]);
        }
        *progress = end;
    }
    return *progress == lattice->arc_count;
}

bool drt_lattice_run_passing_on(drt_lattice *lattice, drt_window_view *window, uint32_t *progress,
                                drt_steps *steps) {
    DRT_ASSERT(*steps > 0);
    if (*progress == 0) {
        /* A fault that was found because the other side made it cheap must not tell that side its own news.
         */
        for (drt_likely_fault *likely = lattice->likely; likely < lattice->likely + lattice->likely_count;
             likely++) {
            int32_t usual = drt_view_usual_cost_of(window, likely->placed);
            likely->doubt += usual - drt_view_cost_of(window, likely->placed);
        }
        drt_view_reset_costs(window->other_side, true);
    }
    for (; *progress < lattice->likely_count && *steps > 0; ++*progress, --*steps) {
        window->tell_partners(window, lattice->likely[*progress].placed, lattice->likely[*progress].doubt);
    }
    if (*progress < lattice->likely_count) {
        return false;
    }
    lattice->likely_count = 0;
    return true;
}
