#include "history/history_model.h"

#define BILLION UINT64_C(1000000000)
#define CERTAIN (DRT_EXPOSURE_UNIT * BILLION)
#define DEFAULT_RATE_PPB 1000000
#define PRIOR_COST 64 /* Counts as one more fault in the usual cost, which so exists under any noise. */

/* DRT_COST_PER_BIT * log2(value), with one more binary digit for rounding. Each squaring gives a digit. */
static uint32_t fine_log2(uint64_t value) {
    uint32_t log = 63 - (uint32_t)__builtin_clzll(value);
    uint64_t mantissa = value << (63 - log) >> 33;
    for (uint32_t unit = 1; unit <= DRT_COST_PER_BIT; unit *= 2) {
        mantissa = mantissa * mantissa >> 30;
        log = 2 * log + (uint32_t)(mantissa >> 31);
        mantissa >>= mantissa >> 31;
    }
    return log;
}

/* In units of 1 / CERTAIN. */
static uint64_t probability(const uint32_t *exposure, const drt_settings *settings) {
    uint32_t rates[DRT_NOISE_SOURCES] = {settings->gate_noise_ppb, settings->prepare_noise_ppb,
                                         settings->measure_noise_ppb, settings->idle_noise_ppb,
                                         DRT_EXPOSURE_UNIT};
    if (!(rates[0] | rates[1] | rates[2] | rates[3])) {
        rates[0] = rates[1] = rates[2] = DEFAULT_RATE_PPB;
    }
    uint64_t sum = 0;
    for (int source = 0; source < DRT_NOISE_SOURCES; source++) {
        sum += (uint64_t)exposure[source] * rates[source];
    }
    return sum < CERTAIN ? sum : CERTAIN;
}

static uint8_t cost_in(drt_layer_kind kind, const drt_image_fault *fault, const drt_settings *settings,
                       uint32_t t) {
    bool busy = kind == DRT_LAYER_BUSY || kind == DRT_LAYER_BUSY_READOUT;
    uint32_t flag_halves = busy ? t + 1 : kind != DRT_LAYER_CHECKS;
    uint64_t p = probability(kind >= DRT_LAYER_READOUT ? fault->in_readout : fault->in_check_half, settings) +
                 flag_halves * probability(fault->in_flag_half, settings);
    p = p < 1 ? 1 : p < CERTAIN / 4 ? p : CERTAIN / 4;
    return (uint8_t)drt_min((fine_log2(CERTAIN - p) - fine_log2(p) + 1) / 2, UINT8_MAX);
}

static bool allowed_in(drt_layer_kind kind, const drt_image_fault *fault) {
    bool last = kind == DRT_LAYER_READOUT || kind == DRT_LAYER_BUSY_READOUT;
    return kind != DRT_LAYER_ABSENT && !(last && bits_any(fault->next));
}

/* Enters a fault as number `rank` of a detector that it lights in its own layer, or in the next. */
static void enter(drt_history_model *model, uint32_t bit, uint32_t rank, uint16_t index, bool in_next,
                  const uint8_t *costs) {
    const drt_image_fault *fault = &model->index.faults[index];
    size_t group_index = bit * model->index.groups + rank / 64;
    drt_fault_group *group = &model->by_detector[group_index];
    uint64_t member = UINT64_C(1) << rank % 64;
    group->fault = model->index.by_detector[group_index].fault;
    DRT_ASSERT(group->fault[rank % 64] == index);
    group->from_previous_layer |= in_next ? member : 0;
    uint32_t lit = bits_count(fault->now) + bits_count(fault->next);
    group->others_lit[0][rank % 64] = (uint8_t)drt_min(lit - 1, UINT8_MAX);
    group->others_lit[1][rank % 64] = (uint8_t)(bits_count(fault->now) - 1);
    if (lit <= DRT_EXACT_SIZES) {
        group->lighting[lit - 1] |= member;
    }
    for (drt_layer_kind kind = 0; kind < DRT_LAYER_KINDS; kind++) {
        group->cost[kind][rank % 64] = costs[kind];
        group->allowed[kind] |= allowed_in(kind, fault) ? member : 0;
    }
}

static void enter_all(drt_history_model *model, uint32_t count, const drt_settings *settings, uint32_t t) {
    uint16_t ranks[DRT_MAX_BITS] = {0};
    uint32_t total_cost = PRIOR_COST, possible = 1;
    for (uint32_t cost = 0, next_cost; cost <= UINT8_MAX; cost = next_cost) {
        next_cost = UINT8_MAX + 1;
        for (uint16_t index = 0; index < count; index++) {
            const drt_image_fault *fault = &model->index.faults[index];
            uint32_t own_cost = cost_in(DRT_LAYER_ROUND, fault, settings, t);
            if (own_cost != cost) {
                next_cost = own_cost > cost ? drt_min(next_cost, own_cost) : next_cost;
                continue;
            }
            total_cost += cost < UINT8_MAX ? cost : 0;
            possible += cost < UINT8_MAX;
            uint8_t costs[DRT_LAYER_KINDS];
            for (drt_layer_kind kind = 0; kind < DRT_LAYER_KINDS; kind++) {
                costs[kind] = cost_in(kind, fault, settings, t);
            }
            drt_fault_index_add(&model->index, index);
            FOR_EACH_ONE (bit, fault->now.word, DRT_WORDS) {
                enter(model, bit, ranks[bit]++, index, false, costs);
            }
            FOR_EACH_ONE (bit, fault->next.word, DRT_WORDS) {
                enter(model, bit, ranks[bit]++, index, true, costs);
            }
        }
    }
    model->usual_cost = total_cost / possible;
}

void drt_history_model_init(drt_history_model *model, const drt_image *image, const drt_image_side *side,
                            const drt_settings *settings, drt_arena *arena) {
    drt_fault_index_init(&model->index, image, side, arena);
    size_t bytes = sizeof(drt_fault_group) * (side->syndrome_bits + side->flag_bits) * model->index.groups;
    model->by_detector = drt_arena_take(arena, bytes);
    if (arena->start) {
        drt_fill(model->by_detector, 0, bytes);
        enter_all(model, (uint32_t)side->faults.count, settings, image->t);
    }
}

bool drt_faults_meet(const drt_history_model *model, drt_placed_fault a, drt_placed_fault b) {
    const drt_image_fault *early = &model->index.faults[a.layer <= b.layer ? a.fault : b.fault];
    const drt_image_fault *late = &model->index.faults[a.layer <= b.layer ? b.fault : a.fault];
    if (a.layer == b.layer) {
        return bits_any(bits_and(early->now, late->now)) || bits_any(bits_and(early->next, late->next));
    }
    return (a.layer + 1 == b.layer || b.layer + 1 == a.layer) && bits_any(bits_and(early->next, late->now));
}

bool drt_find_lone_fault(const drt_history_model *model, const uint8_t *kinds, const uint64_t *unexplained,
                         const uint64_t *explained, uint32_t layer, uint32_t bit, drt_placed_fault *found) {
    uint32_t words = model->index.words;
    const uint64_t *neighbours = model->index.neighbours + bit * 3 * words;
    for (uint32_t index = bit * model->index.groups; index < (bit + 1) * model->index.groups; index++) {
        const drt_fault_group *group = &model->by_detector[index];
        const uint64_t *shared = model->index.shared + index * 3 * 64 * words;
        uint64_t faults = drt_allowed_faults(group, kinds, layer);
        uint32_t others_lit = 0;
        for (uint32_t near = 0, at = (layer - 1) * words; near < 3 * words; near++, at++) {
            faults = explained[at] & neighbours[near] ? 0 : faults;
            for (uint64_t rest = unexplained[at] & neighbours[near]; rest; rest &= rest - 1, others_lit++) {
                faults &= shared[near * 64 + drt_lowest_one(rest)];
            }
        }
        if (others_lit < DRT_EXACT_SIZES && (faults &= group->lighting[others_lit])) {
            *found = drt_place_fault(group, kinds, layer, drt_lowest_one(faults));
            return 2 * found->cost < 3 * model->usual_cost;
        }
    }
    return false;
}
