/* The server's lock, and the engine's deferred work, which has the lock only while nobody else wants it. */
#define _GNU_SOURCE
#include "server/state.h"
#include "system.h"

/* Others hold the lock for much less time than it takes to sleep and wake. */
#define SPINS_BEFORE_BLOCKING 1000

void drt_server_lock(drt_server *server) {
    if (!pthread_mutex_trylock(&server->lock)) {
        return;
    }
    server->lock_waiters++;
    for (uint32_t spins = 0; pthread_mutex_trylock(&server->lock); spins++) {
        if (spins == SPINS_BEFORE_BLOCKING) {
            pthread_mutex_lock(&server->lock);
            break;
        }
        drt_relax();
    }
    server->lock_waiters--;
}

bool drt_server_has_work(const drt_server *server) {
    return server && atomic_load_explicit(&server->has_work, memory_order_relaxed);
}

/* The lock is not fair: a loop that took it again at once would keep a sleeping thread from it for good. */
bool drt_server_work(drt_server *server, uint32_t slices) {
    if (server->lock_waiters || pthread_mutex_trylock(&server->lock)) {
        return false;
    }
    bool is_left;
    do {
        is_left = drt_engine_work(server->engine, DRT_STEPS_IN_A_SLICE);
    } while (is_left && --slices && !server->lock_waiters);
    atomic_store_explicit(&server->has_work, is_left, memory_order_relaxed);
    pthread_mutex_unlock(&server->lock);
    return true;
}
