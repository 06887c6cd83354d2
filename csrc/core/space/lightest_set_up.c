/* Chooses an order of the qubits, makes the checks as short as they can be in it, and writes the steps. */
#include "space/lightest.h"

#include "space/qubit_order.h"

/* The sweeps that are tried beside the code's own numbering, from qubits spread evenly over it. With twelve,
 * randomly renumbered colour codes got trellises as small as the built-in ones. */
#define SWEEPS 12

#define NO_ROW UINT16_MAX

/* A side's checks in some order of the qubits. Column 2 p is the X bit at place p, and 2 p + 1 the Z bit. */
typedef struct {
    const drt_operator *checks;
    uint32_t check_count;
    uint32_t qubits;
    uint16_t order[DRT_MAX_BITS];
    drt_operator *rows; /* Products of checks, by place and not by qubit. */
    uint16_t starting_at[2 * DRT_MAX_BITS];
    uint16_t ending_at[2 * DRT_MAX_BITS];
} ordered_checks;

typedef struct {
    uint64_t work;    /* The states of all qubits. UINT64_MAX if the trellis is too wide. */
    uint32_t states;  /* The most at one qubit. */
    uint32_t choices; /* As drt_lightest has them. */
} trellis_size;

static uint32_t first_column(drt_operator row) {
    uint32_t place = bits_lowest(drt_operator_support(row));
    return 2 * place + !bits_get(&row.x, place);
}

static uint32_t last_column(drt_operator row) {
    uint32_t place = bits_highest(drt_operator_support(row));
    return 2 * place + bits_get(&row.z, place);
}

static drt_operator by_place(const ordered_checks *side, const drt_operator *check) {
    drt_operator row = {{{0}}, {{0}}};
    for (uint32_t place = 0; place < side->qubits; place++) {
        if (bits_get(&check->x, side->order[place])) {
            bits_flip(&row.x, place);
        }
        if (bits_get(&check->z, side->order[place])) {
            bits_flip(&row.z, place);
        }
    }
    return row;
}

/* Multiplies rows together until no two start or end in the same column, which makes each shortest.
 * A check that depends on others drops out. */
static void shorten_rows(ordered_checks *side) {
    for (uint32_t column = 0; column < 2 * side->qubits; column++) {
        side->starting_at[column] = side->ending_at[column] = NO_ROW;
    }
    for (uint16_t index = 0; index < side->check_count; index++) {
        drt_operator row = by_place(side, &side->checks[index]);
        while (!drt_operator_is_identity(row) && side->starting_at[first_column(row)] != NO_ROW) {
            row = drt_operator_product(row, side->rows[side->starting_at[first_column(row)]]);
        }
        if (!drt_operator_is_identity(row)) {
            side->rows[index] = row;
            side->starting_at[first_column(row)] = index;
        }
    }
    /* Each row is multiplied only by rows that start later, so it keeps its start. */
    for (uint32_t column = 2 * side->qubits; column--;) {
        uint16_t index = side->starting_at[column];
        if (index != NO_ROW) {
            drt_operator *row = &side->rows[index];
            while (side->ending_at[last_column(*row)] != NO_ROW) {
                *row = drt_operator_product(*row, side->rows[side->ending_at[last_column(*row)]]);
            }
            side->ending_at[last_column(*row)] = index;
        }
    }
}

typedef struct {
    uint32_t count;
    uint16_t row_in_slot[DRT_MAX_LIGHTEST_STATE_BITS + 2]; /* A place opens at most two past the limit. */
} open_rows;

static drt_lightest_step open_place(const ordered_checks *side, uint32_t place, open_rows *open) {
    drt_lightest_step step = {.qubit = side->order[place]};
    for (uint32_t column = 2 * place; column < 2 * place + 2; column++) {
        if (side->starting_at[column] != NO_ROW) {
            open->row_in_slot[open->count++] = side->starting_at[column];
            step.opened++;
        }
    }
    for (uint32_t slot = 0; slot < open->count; slot++) {
        const drt_operator *row = &side->rows[open->row_in_slot[slot]];
        step.x_slots |= (uint32_t)bits_get(&row->x, place) << slot;
        step.z_slots |= (uint32_t)bits_get(&row->z, place) << slot;
    }
    return step;
}

/* Returns the slot that the row had. */
static uint8_t close_row(open_rows *open, uint16_t row) {
    uint8_t slot = 0;
    while (open->row_in_slot[slot] != row) {
        slot++;
    }
    DRT_ASSERT(slot < open->count);
    open->count--;
    drt_move(&open->row_in_slot[slot], &open->row_in_slot[slot + 1], (open->count - slot) * sizeof row);
    return slot;
}

/* Candidate 0 is the code's own numbering, and the others are sweeps. `steps` may be NULL. */
static trellis_size write_steps(ordered_checks *side, uint32_t candidate, drt_lightest_step *steps) {
    if (candidate) {
        uint32_t first = (candidate - 1) * side->qubits / SWEEPS;
        drt_sweep_qubits(side->checks, side->check_count, side->qubits, first, side->order);
    } else {
        for (uint16_t place = 0; place < side->qubits; place++) {
            side->order[place] = place;
        }
    }
    shorten_rows(side);
    trellis_size size = {.states = 1};
    open_rows open = {0};
    for (uint32_t place = 0; place < side->qubits; place++) {
        drt_lightest_step step = open_place(side, place, &open);
        if (open.count > DRT_MAX_LIGHTEST_STATE_BITS) {
            return (trellis_size){.work = UINT64_MAX};
        }
        size.work += 1u << open.count;
        size.states = drt_max(size.states, 1u << open.count);
        for (uint32_t column = 2 * place; column < 2 * place + 2; column++) {
            if (side->ending_at[column] != NO_ROW) {
                step.closed_slots[step.closed++] = close_row(&open, side->ending_at[column]);
                size.choices += 1u << open.count;
            }
        }
        if (steps) {
            steps[place] = step;
        }
    }
    return size;
}

static trellis_size write_best_steps(const drt_operator *checks, uint32_t check_count, uint32_t qubits,
                                     drt_lightest_step *steps) {
    drt_operator rows[drt_max(check_count, 1)]; /* A small code must not need the stack of the largest. */
    ordered_checks side = {.checks = checks, .check_count = check_count, .qubits = qubits, .rows = rows};
    uint32_t best = 0;
    uint64_t least_work = UINT64_MAX;
    for (uint32_t candidate = 0; candidate <= SWEEPS; candidate++) {
        uint64_t work = write_steps(&side, candidate, NULL).work;
        if (work < least_work) {
            best = candidate;
            least_work = work;
        }
    }
    return write_steps(&side, best, steps);
}

bool drt_lightest_set_up(drt_lightest *lightest, const drt_image *image, const drt_operator *checks,
                         drt_arena *arena) {
    *lightest = (drt_lightest){.qubits = image->shape.qubits, .side_count = image->side_count};
    uint32_t states = 0, choices = 0;
    for (uint32_t index = 0; index < image->side_count; index++) {
        /* X errors are made lighter by the X checks, which are those that see the other side. */
        const drt_image_side *other = &image->sides[image->side_count - 1 - index];
        drt_lightest_step *steps = drt_arena_take(arena, lightest->qubits * sizeof *steps);
        trellis_size size =
            write_best_steps(checks + other->syndrome_offset, other->syndrome_bits, lightest->qubits, steps);
        if (size.work == UINT64_MAX) {
            return false;
        }
        lightest->steps[index] = steps;
        states = drt_max(states, size.states);
        choices = drt_max(choices, size.choices);
    }
    lightest->scratch_weights = drt_arena_take(arena, states * sizeof(uint16_t));
    lightest->scratch_choices = drt_arena_take(arena, choices);
    return true;
}
