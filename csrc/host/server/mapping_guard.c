#define _GNU_SOURCE
#include "server/mapping_guard.h"

#include <signal.h>
#include <sys/mman.h>

static _Thread_local const drt_guarded_mapping *volatile guarded;
static struct sigaction earlier_action;

static void on_bus_error(int number, siginfo_t *fault, void *unused) {
    (void)unused;
    const drt_guarded_mapping *mapping = guarded;
    if (mapping && (uintptr_t)fault->si_addr - (uintptr_t)mapping->start < mapping->bytes &&
        mmap(mapping->start, mapping->bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED,
             -1, 0) != MAP_FAILED) {
        *mapping->was_cut = true;
        return;
    }
    sigaction(number, &earlier_action, NULL);
    raise(number);
}

void drt_install_mapping_guard(void) {
    struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO}, before;
    sigemptyset(&action.sa_mask);
    sigaction(SIGBUS, &action, &before);
    if (before.sa_sigaction != on_bus_error) {
        earlier_action = before;
    }
}

void drt_guard_mapping(const drt_guarded_mapping *mapping) {
    atomic_signal_fence(memory_order_seq_cst);
    guarded = mapping;
    atomic_signal_fence(memory_order_seq_cst);
}
