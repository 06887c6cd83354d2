/* At a cut, the trellis has 2^(rank before + rank after - rank of all) states. The class bits stay open to
 * the end, as if a unit column for each came last. */
#include "column_order.h"

#include <math.h>
#include <stdlib.h>

#include "base/image.h"

#include "base/bits.h"

typedef struct {
    drt_bits pivots;
    drt_bits rows[DRT_MAX_BITS]; /* By their lowest bit. */
    uint32_t rank;
} basis;

/* What is left of a vector once its lowest bit is no pivot. Returns that bit, or DRT_MAX_BITS for zero. */
static uint32_t reduce(const basis *b, drt_bits *vector) {
    for (uint32_t word = 0; word < DRT_WORDS; word++) {
        while (vector->word[word]) {
            uint32_t bit = 64 * word + drt_lowest_one(vector->word[word]);
            if (!bits_get(&b->pivots, bit)) {
                return bit;
            }
            *vector = bits_xor(*vector, b->rows[bit]);
        }
    }
    return DRT_MAX_BITS;
}

static void extend(basis *b, drt_bits vector) {
    uint32_t bit = reduce(b, &vector);
    if (bit < DRT_MAX_BITS) {
        bits_flip(&b->pivots, bit);
        b->rows[bit] = vector;
        b->rank++;
    }
}

typedef struct {
    uint32_t rank[2]; /* Of the other columns before a cut, and after it. */
    bool adds[2];     /* Whether the moving column would add to that rank. */
    double cost;      /* Of the whole order, with the moving column at this cut. */
} cut;

typedef struct {
    const drt_bits *columns;
    uint32_t others;
    uint32_t key_bits;
    uint32_t class_bits;
    cut *cuts;
    basis span;
} problem;

static void find_ranks(problem *p, const uint32_t *order, drt_bits moving, bool after) {
    p->span.pivots = (drt_bits){{0}};
    p->span.rank = 0;
    for (uint32_t bit = 0; after && bit < p->class_bits; bit++) {
        extend(&p->span, bits_shift_up((drt_bits){{1}}, p->key_bits + bit));
    }
    for (uint32_t taken = 0; taken <= p->others; taken++) {
        cut *c = &p->cuts[after ? p->others - taken : taken];
        c->rank[after] = p->span.rank;
        c->adds[after] = reduce(&p->span, &moving) < DRT_MAX_BITS;
        if (taken < p->others) {
            extend(&p->span, p->columns[order[after ? p->others - 1 - taken : taken]]);
        }
    }
}

static double states_at(const cut *c, bool moving_is_after, uint32_t total_rank) {
    uint32_t slots = c->rank[0] + c->rank[1] + c->adds[moving_is_after] - total_rank;
    return (double)(UINT64_C(1) << drt_min(drt_max(slots, DRT_LANE_SLOTS), 60));
}

/* Returns the least of the costs. */
static double cost_places(problem *p, const uint32_t *order, drt_bits moving) {
    find_ranks(p, order, moving, false);
    find_ranks(p, order, moving, true);
    uint32_t total_rank = p->cuts[0].rank[1] + p->cuts[0].adds[1];
    double sum = 0, least = INFINITY;
    for (cut *c = p->cuts; c <= p->cuts + p->others; c++) {
        c->cost = sum += states_at(c, true, total_rank);
    }
    sum = 0;
    for (uint32_t at = p->others + 1; at--;) {
        p->cuts[at].cost += sum += states_at(&p->cuts[at], false, total_rank);
        least = p->cuts[at].cost < least ? p->cuts[at].cost : least;
    }
    return least;
}

static double uniform(uint64_t *state) {
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407); /* Knuth's MMIX */
    return (double)(*state >> 11) / (double)(UINT64_C(1) << 53);
}

static uint32_t draw_place(const problem *p, double least, double scale, uint64_t *seed) {
    uint32_t chosen = 0;
    double total = 0;
    for (uint32_t at = 0; at <= p->others; at++) {
        double excess = (p->cuts[at].cost - least) / scale;
        if (excess < 12) {
            double weight = exp(-excess);
            total += weight;
            chosen = uniform(seed) * total < weight ? at : chosen;
        }
    }
    return chosen;
}

double drt_improve_column_order(const drt_bits *columns, uint32_t count, uint32_t key_bits,
                                uint32_t class_bits, uint32_t *order, uint32_t moves, double temperature,
                                uint64_t seed) {
    problem p = {columns, count - 1, key_bits, class_bits, malloc(count * sizeof(cut)), {.rank = 0}};
    uint32_t *current = malloc(count * sizeof *current);
    double best = -1;
    if (p.cuts && current) {
        drt_copy(current, order, count * sizeof *order);
        best = INFINITY;
        for (uint32_t move = 0; move < moves; move++) {
            uint32_t from = (uint32_t)(uniform(&seed) * count), moving = current[from];
            drt_move(current + from, current + from + 1, (count - 1 - from) * sizeof *order);
            double least = cost_places(&p, current, columns[moving]);
            uint32_t to =
                draw_place(&p, least, 1 + least / count * temperature * (moves - move) / moves, &seed);
            drt_move(current + to + 1, current + to, (count - 1 - to) * sizeof *order);
            current[to] = moving;
            if (p.cuts[to].cost < best) {
                best = p.cuts[to].cost;
                drt_copy(order, current, count * sizeof *order);
            }
        }
    }
    free(p.cuts);
    free(current);
    return best;
}
