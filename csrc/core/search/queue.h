/* A priority queue for costs in a small range: one list for each cost, and bits that mark the lists in use.
 * Every operation takes constant time and has no branch to mispredict, which a heap's would. */
#ifndef DRT_QUEUE_H
#define DRT_QUEUE_H

#include "search/cost.h"

#define DRT_QUEUE_COSTS 4096
#define DRT_QUEUE_LEAST (-512) /* Costs out of range count as the nearest in range. */
#define DRT_QUEUE_END UINT16_MAX

/* The queue holds the numbers 0, 1, 2 and so on, in the order of their pushes. */
typedef struct {
    uint64_t words_in_use;
    uint64_t lists_in_use[DRT_QUEUE_COSTS / 64];
    uint32_t pushed;
    uint32_t capacity; /* At most DRT_QUEUE_END. */
    uint16_t *next;    /* By item. */
    uint16_t first[DRT_QUEUE_COSTS];
} drt_queue;

static inline void drt_queue_clear(drt_queue *queue) {
    FOR_EACH_ONE (word, &queue->words_in_use, 1) {
        queue->lists_in_use[word] = 0;
    }
    queue->words_in_use = 0;
    queue->pushed = 0;
}

/* Returns the item's number. The queue must have room. */
static inline uint32_t drt_queue_push(drt_queue *queue, int32_t cost) {
    uint32_t list = (uint32_t)drt_most(drt_least(cost - DRT_QUEUE_LEAST, DRT_QUEUE_COSTS - 1), 0);
    uint32_t item = queue->pushed++;
    uint16_t first = queue->first[list];
    queue->next[item] = queue->lists_in_use[list / 64] >> list % 64 & 1 ? first : DRT_QUEUE_END;
    queue->first[list] = (uint16_t)item;
    queue->lists_in_use[list / 64] |= UINT64_C(1) << list % 64;
    queue->words_in_use |= UINT64_C(1) << list / 64;
    return item;
}

/* Takes out the cheapest item. The queue must not be empty. */
static inline uint32_t drt_queue_pop(drt_queue *queue) {
    uint32_t word = drt_lowest_one(queue->words_in_use);
    uint32_t bit = drt_lowest_one(queue->lists_in_use[word]);
    uint32_t item = queue->first[64 * word + bit];
    queue->first[64 * word + bit] = queue->next[item];
    queue->lists_in_use[word] ^= (uint64_t)(queue->next[item] == DRT_QUEUE_END) << bit;
    queue->words_in_use ^= (uint64_t)(queue->lists_in_use[word] == 0) << word;
    return item;
}

#endif
