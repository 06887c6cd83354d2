/* Times groups of requests, so that Python is not in the figures. bench/performance/stopwatch.py builds and
 * loads it. */
#define _POSIX_C_SOURCE 200809L
#include <time.h>

#include "server/server.h"

typedef drt_status execute_function(drt_engine *, const drt_request *, drt_reply *);
typedef bool work_function(drt_engine *, uint32_t);

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Group i ends before request ends[i]. Its time includes one reading of the clock, and `replies` gets its
 * last reply. Returns the number of refusals. */
size_t time_groups(execute_function *execute, drt_engine *engine, const drt_request *requests,
                   const int64_t *ends, size_t groups, drt_reply *replies, int64_t *nanoseconds) {
    size_t refusals = 0;
    int64_t at = 0, start = now_ns();
    for (size_t group = 0; group < groups; group++) {
        for (; at < ends[group]; at++) {
            refusals += execute(engine, &requests[at], &replies[group]) != DRT_OK;
        }
        int64_t end = now_ns();
        nanoseconds[group] = end - start;
        start = end;
    }
    return refusals;
}

/* After each request the engine does all of its deferred work, in a service's slices. That has a time of its
 * own. Returns the number of refusals. */
size_t time_with_idle_work(execute_function *execute, work_function *work, drt_engine *engine,
                           const drt_request *requests, size_t count, int64_t *reply_ns, int64_t *work_ns) {
    size_t refusals = 0;
    int64_t start = now_ns();
    for (size_t at = 0; at < count; at++) {
        drt_reply reply;
        refusals += execute(engine, &requests[at], &reply) != DRT_OK;
        int64_t answered = now_ns();
        while (work(engine, DRT_STEPS_IN_A_SLICE)) {
        }
        reply_ns[at] = answered - start;
        start = now_ns();
        work_ns[at] = start - answered;
    }
    return refusals;
}
