#include "history/layer_model.h"

#include "history/layer_costs.h"

#define LEAST_USUAL_COST (4 * DRT_COST_OF_A_BIT) /* The search's margins are multiples of the usual cost. */
#define FAULTS_FOR_EACH_BIT 8 /* The most that a search may find. More are far above any threshold. */
#define LEAST_ROOM_FOR_FAULTS 128

/* The model's arrays, while they can still be written. */
typedef struct {
    drt_layer_model *model;
    const drt_image *image;
    drt_image_extension extension;
    const drt_settings *settings;
    uint32_t side;
    drt_row *rows;
    drt_fault *faults;
    drt_member *members;
    drt_slot_fault *slots;
    int16_t *costs; /* [kind][usual or bare][slot] */
    int16_t *others, *neighbours;
    uint16_t *first_bits;
    uint32_t *partner_starts;
    drt_layer_partner *partners;
} builder;

/* The graph leaves out a fault that is too wide for the search. The last resort covers it. */
static uint32_t size_of(const drt_image_fault *fault) {
    uint32_t size = bits_count(fault->now) + bits_count(fault->next);
    return size <= DRT_MAX_FAULT_SIZE ? size : 0;
}

/* Only its counts. A fault that lights the bit in two layers has two slots. */
static drt_row measure_row(const drt_layer_model *model, uint32_t bit) {
    drt_row row = {0};
    for (const drt_image_fault *fault = model->faults; fault < model->faults + model->fault_count; fault++) {
        uint32_t slots = (uint32_t)bits_get(&fault->now, bit) + bits_get(&fault->next, bit);
        if (slots && size_of(fault)) {
            row.fault_count = (uint16_t)(row.fault_count + slots);
            row.width = (uint8_t)drt_max(row.width, size_of(fault) - 1);
        }
    }
    return row;
}

/* Gives each row of the first kind its part of the arrays, and no slots yet. */
static void share_out(const builder *b) {
    size_t slots = 0, others = 0;
    for (uint32_t bit = 0; bit < b->model->key_bits; bit++) {
        drt_row counts = measure_row(b->model, bit);
        b->rows[bit] = (drt_row){.faults = b->slots + slots,
                                 .others = b->others + others,
                                 .width = counts.width,
                                 .side = (uint8_t)b->side};
        slots += counts.fault_count;
        others += (size_t)counts.fault_count * counts.width;
    }
}

/* Takes a slot in the row of each detector of the fault. Returns the end of its members. */
static drt_member *place_fault(const builder *b, uint32_t index, drt_member *members) {
    const drt_image_fault *fault = &b->model->faults[index];
    uint32_t key_bits = b->model->key_bits, size = 0, first = 0;
    const drt_bits *layers[2] = {&fault->now, &fault->next};
    for (uint32_t layer = 0; layer < 2 && size_of(fault); layer++) {
        FOR_EACH_ONE (bit, layers[layer]->word, DRT_WORDS) {
            first = size ? first : bit;
            members[size++] =
                (drt_member){(uint16_t)(layer * key_bits + bit - first), b->rows[bit].fault_count++};
        }
    }
    for (const drt_member *member = members; member < members + size; member++) {
        const drt_row *row = &b->rows[(first + member->offset) % key_bits];
        b->slots[row->faults - b->slots + member->slot] = (drt_slot_fault){index, -member->offset};
        int16_t *others = b->others + (row->others - b->others) + member->slot * row->width;
        for (const drt_member *other = members; other < members + size; other++) {
            if (other != member) {
                *others++ = (int16_t)(other->offset - member->offset);
            }
        }
    }
    b->first_bits[index] = (uint16_t)first;
    b->faults[index] =
        (drt_fault){.members = members, .class_key = fault->logical_class, .size = (uint16_t)size};
    return members + size;
}

static void list_neighbours(const builder *b) {
    int16_t *next = b->neighbours;
    for (drt_row *row = b->rows; row < b->rows + b->model->key_bits; row++) {
        uint64_t seen[4 * DRT_MAX_BITS / 64] = {0}; /* An offset is less than two layers either way. */
        row->neighbours = next;
        for (size_t i = 0; i < (size_t)row->fault_count * row->width; i++) {
            uint32_t at = (uint32_t)(row->others[i] + 2 * DRT_MAX_BITS);
            if (row->others[i] && !(seen[at / 64] >> at % 64 & 1)) {
                seen[at / 64] |= UINT64_C(1) << at % 64;
                *next++ = row->others[i];
                row->neighbour_count++;
            }
        }
    }
}

/* Lists a fault's partners, and returns how much of its probability they have. `at_edge` gets the share of
 * those that the other side sees before this one's layer is measured. */
static drt_paired_share list_partners(const builder *b, uint32_t fault, drt_paired_share *at_edge) {
    drt_paired_share share = {0, 0};
    *at_edge = share;
    uint32_t count = b->partner_starts[fault];
    for (uint32_t measured = 0; measured < 2; measured++) {
        bool is_own = measured == b->side;
        const drt_image_pair *pairs = drt_image_array(b->image, b->extension.pairs[measured]);
        for (const drt_image_pair *pair = pairs; pair < pairs + b->extension.pairs[measured].count; pair++) {
            uint64_t probability = (is_own ? pair->own : pair->other) == fault
                                       ? drt_probability_of(pair->exposure, b->settings)
                                       : 0;
            if (probability) {
                *(is_own || !b->image->has_halves ? &share.in_check_half : &share.in_flag_half) +=
                    probability;
                if (b->image->has_halves && pair->delay == is_own) {
                    *(is_own ? &at_edge->in_check_half : &at_edge->in_flag_half) += probability;
                }
                b->partners[count++] = (drt_layer_partner){is_own ? pair->other : pair->own,
                                                           (int16_t)drt_cost_of_probability(probability),
                                                           (int8_t)pair->delay, is_own};
            }
        }
    }
    b->partner_starts[fault + 1] = count;
    share.in_flag_half = share.in_flag_half < DRT_CERTAIN ? share.in_flag_half : DRT_CERTAIN;
    at_edge->in_flag_half = at_edge->in_flag_half < DRT_CERTAIN ? at_edge->in_flag_half : DRT_CERTAIN;
    return share;
}

static int16_t *costs_of(const builder *b, uint32_t kind, bool bare, uint32_t bit) {
    return b->costs + (size_t)(2 * kind + bare) * b->model->slots + (b->rows[bit].faults - b->slots);
}

static void weigh_fault(const builder *b, uint32_t index) {
    const drt_image_fault *fault = &b->model->faults[index];
    const drt_fault *listed = &b->faults[index];
    drt_paired_share none = {0, 0}, at_edge, all = list_partners(b, index, &at_edge);
    for (uint32_t set = 0; set < DRT_ROW_SETS; set++) {
        uint32_t kind = set == DRT_KIND_PLAIN_AT_EDGE ? DRT_KIND_PLAIN : set;
        for (uint32_t bare = 0; bare < 2; bare++) {
            int32_t cost = drt_cost_in_layer(fault, kind,
                                             !bare                     ? none
                                             : set >= DRT_KIND_READOUT ? at_edge
                                                                       : all,
                                             b->settings, b->image->t);
            /* A fault of two layers happens while the checks are measured, so any kind before will do. */
            int32_t cost_before = drt_cost_in_layer(fault, kind % DRT_KIND_READOUT, bare ? all : none,
                                                    b->settings, b->image->t);
            for (const drt_member *member = listed->members; member < listed->members + listed->size;
                 member++) {
                uint32_t position = (uint32_t)b->first_bits[index] + member->offset,
                         key_bits = b->model->key_bits;
                costs_of(b, set, bare, position % key_bits)[member->slot] =
                    (int16_t)(position < key_bits ? cost : cost_before);
            }
        }
    }
}

/* The mean cost of the faults that happen in a plain round. */
static int32_t usual_cost(const builder *b) {
    uint64_t all = 0, weighted = 0;
    for (uint32_t index = 0; index < b->model->fault_count; index++) {
        const drt_image_fault *fault = &b->model->faults[index];
        uint64_t probability = (drt_probability_of(fault->in_check_half, b->settings) +
                                drt_probability_of(fault->in_flag_half, b->settings)) /
                               DRT_EXPOSURE_UNIT;
        all += probability;
        weighted += probability * (uint32_t)drt_plain_cost(b->model, index);
    }
    return drt_most(all ? (int32_t)(weighted / all) : 0, LEAST_USUAL_COST);
}

static void fill_in(const builder *b) {
    drt_layer_model *model = b->model;
    share_out(b);
    drt_member *members = b->members;
    for (uint32_t index = 0; index < model->fault_count; index++) {
        members = place_fault(b, index, members);
    }
    list_neighbours(b);
    for (uint32_t index = 0; index < model->fault_count; index++) {
        weigh_fault(b, index);
    }
    for (uint32_t kind = 0; kind < DRT_ROW_SETS; kind++) {
        for (uint32_t bit = 0; bit < model->key_bits; bit++) {
            drt_row row = b->rows[bit];
            row.costs = costs_of(b, kind, false, bit);
            row.bare_costs = costs_of(b, kind, true, bit);
            b->rows[kind * model->key_bits + bit] = row;
        }
    }
    drt_graph_outline *outline = &model->graph.outline;
    outline->usual_cost = usual_cost(b);
    uint32_t distance = drt_max(b->image->sides[b->side].distance, 2 * b->extension.history_t + 1);
    outline->logical_cost[b->side] = (int32_t)distance * outline->usual_cost;
}

void drt_layer_model_init(drt_layer_model *model, const drt_image *image, uint32_t side,
                          const drt_settings *settings, drt_arena *arena) {
    const drt_image_side *layout = &image->sides[side];
    uint32_t key_bits = layout->syndrome_bits + layout->flag_bits,
             fault_count = (uint32_t)layout->faults.count;
    *model = (drt_layer_model){.faults = drt_image_array(image, layout->faults),
                               .fault_count = fault_count,
                               .key_bits = key_bits,
                               .syndrome_bits = layout->syndrome_bits};
    drt_graph *graph = &model->graph;
    graph->outline = (drt_graph_outline){
        .detectors = UINT64_MAX, .span = 2 * key_bits, .window = DRT_HELD_LAYERS * key_bits};
    graph->most_searched_faults = drt_max(FAULTS_FOR_EACH_BIT * key_bits, LEAST_ROOM_FOR_FAULTS);
    uint64_t others = 0, neighbours = 0;
    for (uint32_t bit = 0; bit < key_bits; bit++) {
        drt_row counts = measure_row(model, bit);
        model->slots += counts.fault_count;
        others += (uint32_t)counts.fault_count * counts.width;
        neighbours += drt_min((uint32_t)counts.fault_count * counts.width, 3 * key_bits);
        graph->most_faults_in_a_row = drt_max(graph->most_faults_in_a_row, counts.fault_count);
    }
    builder b = {.model = model,
                 .image = image,
                 .extension = drt_image_extension_of(image),
                 .settings = settings,
                 .side = side};
    graph->rows = b.rows = drt_arena_take(arena, DRT_ROW_SETS * key_bits * sizeof *b.rows);
    graph->faults = b.faults = drt_arena_take(arena, fault_count * sizeof *b.faults);
    b.members = drt_arena_take(arena, model->slots * sizeof *b.members);
    b.slots = drt_arena_take(arena, model->slots * sizeof *b.slots);
    b.costs = drt_arena_take(arena, 2 * DRT_ROW_SETS * sizeof *b.costs * model->slots);
    b.others = drt_arena_take_zeroed(arena, others * sizeof *b.others);
    b.neighbours = drt_arena_take(arena, neighbours * sizeof *b.neighbours);
    model->first_bits = b.first_bits = drt_arena_take(arena, fault_count * sizeof *b.first_bits);
    model->partner_starts = b.partner_starts =
        drt_arena_take_zeroed(arena, (fault_count + 1) * sizeof *b.partner_starts);
    model->partners = b.partners =
        drt_arena_take(arena, (b.extension.pairs[0].count + b.extension.pairs[1].count) * sizeof *b.partners);
    if (arena->start) {
        fill_in(&b);
    }
}
