#include "graph/graph_builder.h"

#include <stdlib.h>
#include <string.h>

#include "search/shot.h"

/* The graph's arrays, while they can still be written. The graph comes first, so it stands for the whole. */
typedef struct {
    drt_graph graph;
    drt_row *rows;
    drt_fault *faults;
    drt_loop *loops;
    drt_bits *observable_sets;
    drt_member *members;
    drt_partner *partners;
    drt_slot_fault *slots;
    int16_t *costs, *bare_costs, *others, *neighbours;
} owned_graph;

/* Never NULL for want of a size. */
static void *zeroed(size_t count, size_t bytes) {
    return calloc(count + 1, bytes);
}

static void *copied(const void *from, size_t count, size_t bytes) {
    void *copy = zeroed(count, bytes);
    return copy && count ? memcpy(copy, from, count * bytes) : copy;
}

/* Exact for the first 32 observables. A later one adds a pseudo-random key. */
static uint32_t class_key_of(const drt_bits *observables) {
    uint32_t key = 0;
    FOR_EACH_ONE (index, observables->word, DRT_WORDS) {
        uint64_t mixed = index * UINT64_C(0x9E3779B97F4A7C15);
        key ^= index < 32 ? UINT32_C(1) << index
                          : (uint32_t)((mixed ^ mixed >> 31) * UINT64_C(0xBF58476D1CE4E5B9) >> 32);
    }
    return key;
}

/* Fills in the faults, and counts the slots and the width of each row. */
static void place_faults(owned_graph *own, const drt_fault_list *list) {
    for (uint32_t index = 0; index < list->fault_count; index++) {
        uint32_t start = list->detector_starts[index], size = list->detector_starts[index + 1] - start;
        const drt_bits *observables = &own->observable_sets[list->observable_set[index]];
        own->faults[index] = (drt_fault){
            .members = own->members + start,
            .partners = own->partners + list->partner_starts[index],
            .observables = observables,
            .class_key = class_key_of(observables),
            .size = (uint16_t)size,
            .partner_count = (uint16_t)(list->partner_starts[index + 1] - list->partner_starts[index]),
        };
        for (uint32_t at = start; at < start + size; at++) {
            drt_row *row = &own->rows[list->detectors[at]];
            uint16_t offset = (uint16_t)(list->detectors[at] - list->detectors[start]);
            own->members[at] = (drt_member){offset, row->fault_count++};
            row->width = (uint8_t)drt_max(row->width, size - 1);
        }
    }
}

/* Gives each row its part of the arrays. */
static void share_out(owned_graph *own, const drt_fault_list *list) {
    size_t slots = 0, others = 0;
    for (uint32_t index = 0; index < list->row_count; index++) {
        drt_row *row = &own->rows[index];
        row->faults = own->slots + slots;
        row->costs = own->costs + slots;
        row->bare_costs = own->bare_costs + slots;
        row->others = own->others + others;
        row->side = list->sides[index];
        row->inverted = list->inverted[index];
        slots += row->fault_count;
        others += (size_t)row->fault_count * row->width;
        own->graph.most_faults_in_a_row = drt_max(own->graph.most_faults_in_a_row, row->fault_count);
    }
}

static void fill_slots(owned_graph *own, const drt_fault_list *list) {
    for (uint32_t index = 0; index < list->fault_count; index++) {
        const drt_fault *fault = &own->faults[index];
        const drt_row *first_row = &own->rows[list->detectors[list->detector_starts[index]]];
        for (const drt_member *member = fault->members; member < fault->members + fault->size; member++) {
            const drt_row *row = first_row + member->offset;
            ptrdiff_t slot = row->faults - own->slots + member->slot;
            own->slots[slot] = (drt_slot_fault){index, -member->offset};
            own->costs[slot] = list->costs[index];
            own->bare_costs[slot] = list->bare_costs[index];
            int16_t *others = own->others + (row->others - own->others) + member->slot * row->width;
            for (const drt_member *other = fault->members; other < fault->members + fault->size; other++) {
                if (other != member) {
                    *others++ = (int16_t)(other->offset - member->offset);
                }
            }
        }
    }
}

/* `seen_from` has a zero for each row. */
static void list_neighbours(owned_graph *own, uint32_t *seen_from) {
    int16_t *next = own->neighbours;
    for (uint32_t index = 0; index < own->graph.row_count; index++) {
        drt_row *row = &own->rows[index];
        row->neighbours = next;
        for (size_t i = 0; i < (size_t)row->fault_count * row->width; i++) {
            uint32_t *seen = seen_from + index + row->others[i];
            if (row->others[i] && *seen != index + 1) {
                *seen = index + 1;
                *next++ = row->others[i];
                row->neighbour_count++;
            }
        }
    }
}

static bool build(owned_graph *own, const drt_fault_list *list) {
    size_t slots = list->detector_starts[list->fault_count], others = 0;
    own->rows = zeroed(list->row_count, sizeof *own->rows);
    own->faults = zeroed(list->fault_count, sizeof *own->faults);
    own->loops = copied(list->loops, list->loop_count, sizeof *own->loops);
    own->observable_sets = copied(list->observable_sets, list->observable_set_count, sizeof(drt_bits));
    own->partners = copied(list->partners, list->partner_starts[list->fault_count], sizeof *own->partners);
    own->members = zeroed(slots, sizeof *own->members);
    own->slots = zeroed(slots, sizeof *own->slots);
    own->costs = zeroed(slots, sizeof *own->costs);
    own->bare_costs = zeroed(slots, sizeof *own->bare_costs);
    if (!own->rows || !own->faults || !own->loops || !own->observable_sets || !own->partners ||
        !own->members || !own->slots || !own->costs || !own->bare_costs) {
        return false;
    }
    own->graph = (drt_graph){list->outline,   own->rows,        own->faults, own->loops,
                             list->row_count, list->loop_count, 0,           2 * list->outline.window};
    place_faults(own, list);
    for (uint32_t row = 0; row < list->row_count; row++) {
        others += (size_t)own->rows[row].fault_count * own->rows[row].width;
    }
    own->others = zeroed(others, sizeof *own->others);
    own->neighbours = zeroed(others, sizeof *own->neighbours);
    uint32_t *seen_from = zeroed(list->row_count, sizeof *seen_from);
    bool has_memory = own->others && own->neighbours && seen_from;
    if (has_memory) {
        share_out(own, list);
        fill_slots(own, list);
        list_neighbours(own, seen_from);
    }
    free(seen_from);
    return has_memory;
}

drt_graph *drt_graph_build(const drt_fault_list *list) {
    owned_graph *own = calloc(1, sizeof *own);
    if (own && !build(own, list)) {
        drt_graph_free(&own->graph);
        return NULL;
    }
    return own ? &own->graph : NULL;
}

void drt_graph_free(drt_graph *graph) {
    owned_graph *own = (owned_graph *)graph;
    void *parts[] = {own->rows,       own->faults,   own->loops,      own->observable_sets,
                     own->members,    own->partners, own->slots,      own->costs,
                     own->bare_costs, own->others,   own->neighbours, own};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        free(parts[i]);
    }
}

bool drt_decode_shots(drt_graph_search *search, const uint8_t *detectors, size_t shots, drt_bits *observables,
                      uint8_t *outcomes, uint32_t *errors_ppb) {
    const drt_graph *graph = drt_graph_search_graph(search);
    drt_shot *shot = malloc(drt_shot_bytes(graph));
    size_t row_bytes = (size_t)((graph->outline.detectors + 7) / 8);
    for (size_t index = 0; shot && index < shots; index++) {
        drt_shot_start(graph, shot);
        drt_shot_add(search, shot, NULL, detectors + index * row_bytes, graph->outline.detectors);
        observables[index] = shot->observables;
        outcomes[index] = (uint8_t)shot->outcome;
        errors_ppb[index] = shot->error_ppb;
    }
    bool had_memory = shot != NULL;
    free(shot);
    return had_memory;
}
