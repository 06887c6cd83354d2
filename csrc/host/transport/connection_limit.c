#define _GNU_SOURCE
#include "transport/connection_limit.h"

#include <errno.h>
#include <stdatomic.h>

static _Atomic uint64_t refused_connections;

uint64_t drt_refused_connections(void) {
    return refused_connections;
}

#if defined(__linux__) && defined(__LP64__)

#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "system.h"

/* A connection that cannot even be accepted stays queued, and libzmq tries again at once. */
#define PAUSE_WITHOUT_RESOURCES_NS 1000000

/* The system hands out the lowest free descriptor, so a high one means that all below it are taken.
 * libzmq takes ECONNABORTED for a client that gave up, and goes on. */
static int accept4_within_limit(int listener, struct sockaddr *address, socklen_t *length, int flags) {
    int connection = accept4(listener, address, length, flags);
    struct rlimit limit;
    if (connection < 0) {
        if (errno == EMFILE || errno == ENFILE || errno == ENOMEM || errno == ENOBUFS) {
            drt_sleep_ns(PAUSE_WITHOUT_RESOURCES_NS);
            errno = ECONNABORTED;
        }
    } else if (!getrlimit(RLIMIT_NOFILE, &limit) &&
               (rlim_t)connection + DRT_RESERVED_DESCRIPTORS >= limit.rlim_cur) {
        close(connection);
        refused_connections++;
        errno = ECONNABORTED;
        return -1;
    }
    return connection;
}

static int accept_within_limit(int listener, struct sockaddr *address, socklen_t *length) {
    return accept4_within_limit(listener, address, length, 0);
}

typedef struct dl_phdr_info library;

/* The library's segment of this type that holds the address, or with address 0 the first of the type. */
static const Elf64_Phdr *find_segment(const library *loaded, uint32_t type, uintptr_t address) {
    for (const Elf64_Phdr *segment = loaded->dlpi_phdr; segment < loaded->dlpi_phdr + loaded->dlpi_phnum;
         segment++) {
        uintptr_t start = loaded->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == type && (!address || address - start < segment->p_memsz)) {
            return segment;
        }
    }
    return NULL;
}

static uintptr_t dynamic_value(const library *loaded, int64_t tag) {
    const Elf64_Dyn *entry = (const void *)(loaded->dlpi_addr + find_segment(loaded, PT_DYNAMIC, 0)->p_vaddr);
    while (entry->d_tag != DT_NULL && entry->d_tag != tag) {
        entry++;
    }
    return entry->d_tag == tag ? entry->d_un.d_val : 0;
}

/* glibc has added the library's base to these addresses already, and musl has not. */
static const void *dynamic_table(const library *loaded, int64_t tag) {
    uintptr_t address = dynamic_value(loaded, tag);
    return (const void *)(address < loaded->dlpi_addr ? address + loaded->dlpi_addr : address);
}

/* The loader may have made the entry's page read-only. It does so with whole pages of PT_GNU_RELRO alone. */
static int replace_entry(const library *loaded, uintptr_t entry, uintptr_t function) {
    uintptr_t page_bytes = (uintptr_t)sysconf(_SC_PAGESIZE), page = entry / page_bytes * page_bytes;
    bool is_read_only = find_segment(loaded, PT_GNU_RELRO, page + page_bytes - 1) != NULL;
    if (is_read_only && mprotect((void *)page, page_bytes, PROT_READ | PROT_WRITE)) {
        return errno;
    }
    *(uintptr_t *)entry = function;
    return is_read_only && mprotect((void *)page, page_bytes, PROT_READ) ? errno : 0;
}

typedef struct {
    uintptr_t libzmq_function;
    int error;
} redirection;

static void redirect_in(const library *loaded, int64_t table_tag, int64_t bytes_tag, redirection *job) {
    const Elf64_Sym *symbols = dynamic_table(loaded, DT_SYMTAB);
    const char *names = dynamic_table(loaded, DT_STRTAB);
    const Elf64_Rela *imports = dynamic_table(loaded, table_tag);
    for (size_t i = 0, count = dynamic_value(loaded, bytes_tag) / sizeof *imports; i < count; i++) {
        const char *name = names + symbols[ELF64_R_SYM(imports[i].r_info)].st_name;
        uintptr_t entry = loaded->dlpi_addr + imports[i].r_offset;
        if (!strcmp(name, "accept4")) {
            job->error = replace_entry(loaded, entry, (uintptr_t)accept4_within_limit);
        } else if (!strcmp(name, "accept")) {
            job->error = replace_entry(loaded, entry, (uintptr_t)accept_within_limit);
        }
    }
}

static int redirect_if_libzmq(library *loaded, size_t size, void *data) {
    (void)size;
    redirection *job = data;
    if (!find_segment(loaded, PT_LOAD, job->libzmq_function)) {
        return 0;
    }
    redirect_in(loaded, DT_JMPREL, DT_PLTRELSZ, job);
    redirect_in(loaded, DT_RELA, DT_RELASZ, job); /* Where a build with -fno-plt has them. */
    return 1;
}

int drt_limit_connections(const void *libzmq_function) {
    redirection job = {(uintptr_t)libzmq_function, ENOENT};
    dl_iterate_phdr(redirect_if_libzmq, &job);
    return job.error;
}

#else

int drt_limit_connections(const void *libzmq_function) {
    (void)libzmq_function;
    return ENOTSUP;
}

#endif
