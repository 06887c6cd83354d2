#include "search/elimination.h"

#define OUTSIDE UINT16_MAX

/* The region's detectors are numbered as they join. Each brings one vector to a basis: at first its own,
 * until a fault takes that place. What is left over can be explained once it is a sum of faults alone. */
struct drt_elimination {
    uint32_t words;      /* Of a set of basis vectors. */
    uint32_t count;      /* Of the region's detectors. */
    uint16_t *numbers;   /* By position, or OUTSIDE. */
    uint16_t *positions; /* By number. */
    drt_placed *faults;  /* By basis vector, for those that are faults. */
    uint64_t *sums;      /* [number][word]: the basis vectors that add up to that detector. */
    uint64_t *no_fault;  /* The basis vectors that are still detectors. */
    uint64_t *left_over;
    uint64_t *new_sum;
};

drt_elimination *drt_elimination_take(const drt_graph *graph, drt_arena *arena) {
    uint64_t positions = graph->outline.window, words = positions / 64 + 1;
    drt_elimination *place = drt_arena_take(arena, sizeof *place);
    drt_elimination elimination = {.words = (uint32_t)words};
    elimination.numbers = drt_arena_take(arena, positions * sizeof(uint16_t));
    elimination.positions = drt_arena_take(arena, positions * sizeof(uint16_t));
    elimination.faults = drt_arena_take(arena, positions * sizeof(drt_placed));
    elimination.sums = drt_arena_take(arena, positions * words * sizeof(uint64_t));
    elimination.no_fault = drt_arena_take(arena, words * sizeof(uint64_t));
    elimination.left_over = drt_arena_take(arena, words * sizeof(uint64_t));
    elimination.new_sum = drt_arena_take(arena, words * sizeof(uint64_t));
    if (place) {
        *place = elimination;
    }
    return place;
}

static void flip(uint64_t *set, uint32_t index) {
    set[index / 64] ^= UINT64_C(1) << index % 64;
}

static void clear(const drt_elimination *region, uint64_t *set) {
    drt_fill(set, 0, region->words * sizeof *set);
}

static void add(const drt_elimination *region, uint64_t *set, const uint64_t *more) {
    for (uint32_t word = 0; 64 * word < region->count; word++) {
        set[word] ^= more[word];
    }
}

static uint64_t *sum_of(const drt_elimination *region, uint32_t number) {
    return region->sums + (size_t)number * region->words;
}

/* A basis vector in the set that is no fault, or OUTSIDE. */
static uint32_t detector_in(const drt_elimination *region, const uint64_t *set) {
    for (uint32_t word = 0; 64 * word < region->count; word++) {
        if (set[word] & region->no_fault[word]) {
            return 64 * word + drt_lowest_one(set[word] & region->no_fault[word]);
        }
    }
    return OUTSIDE;
}

static uint32_t join(drt_elimination *region, int32_t position) {
    if (region->numbers[position] == OUTSIDE) {
        uint32_t number = region->count++;
        region->numbers[position] = (uint16_t)number;
        region->positions[number] = (uint16_t)position;
        clear(region, sum_of(region, number));
        flip(sum_of(region, number), number);
        flip(region->no_fault, number);
    }
    return region->numbers[position];
}

/* Puts a fault into the basis, unless it is a sum of those already there. */
static void offer(drt_elimination *region, const drt_window_view *window, drt_placed placed) {
    const drt_fault *fault = drt_view_fault(window, placed);
    clear(region, region->new_sum);
    for (uint32_t i = 0; i < fault->size && placed.position + fault->members[i].offset < window->size; i++) {
        uint32_t number = join(region, placed.position + fault->members[i].offset);
        add(region, region->new_sum, sum_of(region, number));
    }
    uint32_t replaced = detector_in(region, region->new_sum);
    if (replaced == OUTSIDE) {
        return;
    }
    region->faults[replaced] = placed;
    flip(region->no_fault, replaced);
    /* The vector that leaves is the fault plus the rest of the fault's sum. */
    flip(region->new_sum, replaced);
    for (uint32_t number = 0; number <= region->count; number++) {
        uint64_t *set = number < region->count ? sum_of(region, number) : region->left_over;
        if (set[replaced / 64] >> replaced % 64 & 1) {
            add(region, set, region->new_sum);
        }
    }
}

/* Starts the region with the detectors on which the explanation and the shot differ. */
static void start_region(drt_elimination *region, const drt_window_view *window, uint32_t side,
                         const drt_explanation *explanation) {
    uint64_t *differing = region->new_sum;
    clear(region, differing);
    for (uint32_t i = 0; i < window->lit_count[side]; i++) {
        flip(differing, (uint32_t)window->lit[side][i]);
    }
    for (const drt_placed *at = explanation->faults; at < explanation->faults + explanation->count; at++) {
        const drt_fault *fault = drt_view_fault(window, *at);
        for (uint32_t i = 0; i < fault->size && at->position + fault->members[i].offset < window->size; i++) {
            flip(differing, (uint32_t)at->position + fault->members[i].offset);
        }
    }
    region->count = 0;
    drt_fill(region->numbers, 0xFF, (size_t)window->size * sizeof *region->numbers);
    clear(region, region->no_fault);
    clear(region, region->left_over);
    FOR_EACH_ONE (position, differing, region->words) {
        flip(region->left_over, join(region, (int32_t)position));
    }
}

void drt_complete_explanation(drt_elimination *region, const drt_window_view *window, uint32_t side,
                              drt_explanation *explanation) {
    start_region(region, window, side, explanation);
    for (uint32_t number = 0; number < region->count && detector_in(region, region->left_over) != OUTSIDE;
         number++) {
        int32_t position = region->positions[number];
        for (uint32_t slot = 0; slot < window->rows[position]->fault_count; slot++) {
            drt_placed placed = drt_view_place(window, position, slot);
            if (placed.position >= 0) {
                offer(region, window, placed);
            }
        }
    }
    FOR_EACH_ONE (vector, region->left_over, region->words) {
        if (!(region->no_fault[vector / 64] >> vector % 64 & 1)) {
            explanation->faults[explanation->count++] = region->faults[vector];
        }
    }
    explanation->incomplete = detector_in(region, region->left_over) != OUTSIDE;
}
