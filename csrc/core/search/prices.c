#include "search/prices.h"

/* In sixteenths of the graph's usual cost. Tuned on colour and surface codes. Halving either costs
 * up to a fifth more work, and raising them gains little. */
#define FAR_PRICE 11 /* Of a dark detector with no lit one near it. */
#define STRAY_COST 8 /* For each dark detector that a fault would light. */

#define BEFORE_THE_WINDOW (4 * DRT_MOST_FAULT_COST * DRT_PRICE_UNIT + DRT_URGENT)

/* `amount / parts`, near enough, without a division. The amount must be from 0 to 2^15 - 1. A fault has no
 * more parts than `width + 1`, which is often a constant. */
DRT_INLINE int32_t divide(int32_t amount, int32_t parts, uint32_t width) {
    static const int32_t inverse[] = {0, 65536, 32768, 21846, 16384, 13108, 10923, 9363, 8192};
    return width < 8 || parts <= 8 ? amount * inverse[parts] >> 16 : amount / parts;
}

/* The least, over the faults at a lit detector, of their cost for each lit detector that they explain. */
DRT_INLINE int32_t lit_price(const int32_t *here, const drt_row *row, const int16_t *costs,
                             int32_t stray_cost, uint32_t width) {
    int32_t price = DRT_MOST_FAULT_COST;
    for (uint32_t slot = 0; slot < row->fault_count; slot++) {
        int32_t lit = 1, dark = 0;
#pragma GCC unroll 4
        for (uint32_t i = 0; i < width; i++) {
            int32_t other = here[row->others[slot * width + i]];
            lit += other < 0;
            dark += other > 0;
        }
        price = drt_least(price, divide(costs[slot] + stray_cost * dark, lit, width));
    }
    return drt_most(price, 1);
}

/* Lighting a dark detector is cheap if a fault could then explain it together with lit ones. */
DRT_INLINE int32_t lower_dark_prices(int32_t *here, int32_t own_price, const drt_row *row,
                                     const int16_t *costs, int32_t stray_cost, uint32_t width) {
    for (uint32_t slot = 0; slot < row->fault_count; slot++) {
        const int16_t *others = row->others + slot * width;
        int32_t paid = 0, dark = 0;
#pragma GCC unroll 4
        for (uint32_t i = 0; i < width; i++) {
            paid -= drt_least(here[others[i]], 0);
            dark += here[others[i]] > 0;
        }
        int32_t rest = costs[slot] - own_price - paid / DRT_PRICE_UNIT + stray_cost * (dark - 1);
        int32_t entry = divide(drt_most(rest, 0), dark, width) * DRT_PRICE_UNIT + DRT_URGENT;
#pragma GCC unroll 4
        for (uint32_t i = 0; i < width; i++) {
            here[others[i]] = drt_least(here[others[i]], entry);
        }
    }
    return 0;
}

static void fill(int32_t *start, int32_t count, int32_t value) {
    /* In blocks of a fixed size, which compilers turn into vector stores. */
    int32_t done = 0;
    for (; done + 16 <= count; done += 16) {
#pragma GCC unroll 16
        for (int32_t i = 0; i < 16; i++) {
            start[done + i] = value;
        }
    }
    for (; done < count; done++) {
        start[done] = value;
    }
}

static void start_prices(int32_t *prices, const drt_window_view *window, uint32_t side) {
    const drt_graph_outline *outline = &window->graph->outline;
    int32_t span = (int32_t)outline->span;
    fill(prices, window->size, outline->usual_cost * FAR_PRICE / 16 * DRT_PRICE_UNIT + DRT_URGENT);
    fill(prices, window->first_watched, 0);
    if (outline->detectors > outline->window) {
        fill(prices - span, span, BEFORE_THE_WINDOW);
        fill(prices + window->size, span, 0);
    }
    for (uint32_t i = 0; i < window->lit_count[side]; i++) {
        prices[window->lit[side][i]] = -DRT_PRICE_UNIT;
    }
}

/* It goes through the lit detectors twice: first for their own prices, and then for their neighbours'. */
bool drt_run_pricing(int32_t *prices, const drt_window_view *window, uint32_t side, uint32_t *progress,
                     drt_steps *steps) {
    uint32_t count = window->lit_count[side], done = *progress;
    int32_t stray_cost = window->graph->outline.usual_cost * STRAY_COST / 16;
    if (done == 0) {
        start_prices(prices, window, side);
    }
    for (; done < 2 * count && *steps > 0; done++, --*steps) {
        int32_t position = window->lit[side][done < count ? done : done - count];
        const drt_row *row = window->rows[position];
        const int16_t *costs = drt_view_costs(window, position);
        int32_t *here = prices + position, entry = *here;
        *here = 0; /* For the row's padding, which names this detector. */
#define LIT_PRICE(width) lit_price(here, row, costs, stray_cost, width)
#define LOWER(width) lower_dark_prices(here, -entry / DRT_PRICE_UNIT, row, costs, stray_cost, width)
        if (done < count) {
            entry = -DRT_WITH_WIDTH(row->width, LIT_PRICE) * DRT_PRICE_UNIT;
        } else {
            DRT_WITH_WIDTH(row->width, LOWER);
        }
        *here = entry;
    }
    *progress = done;
    return done == 2 * count;
}
