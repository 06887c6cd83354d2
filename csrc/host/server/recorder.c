#define _GNU_SOURCE
#include "server/recorder.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/mapping_guard.h"
#include "system.h"

/* A window is as long as the recording so far, within these bounds. */
#define MIN_WINDOW_BYTES (UINT64_C(1) << 18)
#define MAX_WINDOW_BYTES (UINT64_C(1) << 23)

typedef struct {
    uint8_t *data; /* NULL if there is no window. */
    uint64_t start, end;
} window;

struct drt_recorder {
    int file;
    uint64_t identity;
    _Atomic uint64_t offset, synced_offset;
    _Atomic int growth_error;
    _Atomic int lasting_error; /* After it, there is never room again. */
    _Atomic bool was_cut;      /* By another program. Records are then let go, until a new file takes over. */
    _Atomic bool was_removed;
    pthread_mutex_t growth; /* Guards `next`, `retired` and any change of `current`. */
    window current, next, retired;
};

static void unmap(window *old) {
    if (old->data) {
        munmap(old->data, (size_t)(old->end - old->start));
        old->data = NULL;
    }
}

/* Call it before the file grows, which would fill a cut with zeros and hide it. */
static void look_for_cut(drt_recorder *recorder) {
    struct stat status;
    uint64_t end = recorder->next.data ? recorder->next.end : recorder->current.end;
    if (recorder->current.data && !fstat(recorder->file, &status) && (uint64_t)status.st_size < end) {
        recorder->was_cut = true;
    }
}

/* Windows overlap by a record, so that none is split. */
static int map_window(drt_recorder *recorder, uint64_t growth, uint64_t page) {
    uint64_t end = recorder->current.end;
    uint64_t start = (end > DRT_MAX_RECORD_BYTES ? end - DRT_MAX_RECORD_BYTES : 0) / page * page;
    int error = drt_reserve_space(recorder->file, end, growth);
    if (error) {
        return error;
    }
    size_t bytes = (size_t)(end + growth - start);
    void *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, recorder->file, (off_t)start);
    if (data == MAP_FAILED) {
        return errno;
    }
    recorder->next = (window){data, start, end + growth};
    return 0;
}

/* When the disk or the memory is nearly full, windows shrink to a page. */
static int map_next(drt_recorder *recorder) {
    uint64_t page = (uint64_t)sysconf(_SC_PAGESIZE), end = recorder->current.end;
    uint64_t growth = end < MIN_WINDOW_BYTES   ? MIN_WINDOW_BYTES
                      : end < MAX_WINDOW_BYTES ? end
                                               : MAX_WINDOW_BYTES;
    int error;
    while ((error = map_window(recorder, growth, page)) && growth > page) {
        growth = growth / 2 > page ? growth / 2 : page;
    }
    return error;
}

int drt_recorder_new(int file, uint64_t identity, uint64_t offset, drt_recorder **recorder) {
    drt_recorder *made = malloc(sizeof *made);
    if (!made) {
        return ENOMEM;
    }
    int own_file = fcntl(file, F_DUPFD_CLOEXEC, 0);
    if (own_file < 0) {
        int error = errno;
        free(made);
        return error;
    }
    *made = (drt_recorder){.file = own_file, .identity = identity, .offset = offset, .current.end = offset};
    pthread_mutex_init(&made->growth, NULL);
    drt_install_mapping_guard();
    if (!drt_recorder_has_room(made)) {
        int error = made->growth_error;
        drt_recorder_free(made);
        return error;
    }
    *recorder = made;
    return 0;
}

void drt_recorder_free(drt_recorder *recorder) {
    unmap(&recorder->current);
    unmap(&recorder->next);
    unmap(&recorder->retired);
    pthread_mutex_destroy(&recorder->growth);
    close(recorder->file);
    free(recorder);
}

void drt_recorder_prepare(drt_recorder *recorder) {
    pthread_mutex_lock(&recorder->growth);
    window retired = recorder->retired, fresh = {0};
    recorder->retired.data = NULL;
    look_for_cut(recorder);
    if (!recorder->next.data && !recorder->was_cut) {
        recorder->growth_error = map_next(recorder);
        fresh = recorder->next;
    }
    pthread_mutex_unlock(&recorder->growth);
    unmap(&retired);
#ifdef MADV_POPULATE_WRITE
    /* Only a hint, which spares the appender its page faults. It changes no data, whatever is mapped by now.
     */
    if (fresh.data) {
        madvise(fresh.data, (size_t)(fresh.end - fresh.start), MADV_POPULATE_WRITE);
    }
#else
    (void)fresh;
#endif
}

bool drt_recorder_has_room(drt_recorder *recorder) {
    if (recorder->lasting_error) {
        return false;
    }
    if (recorder->was_cut || recorder->offset + DRT_MAX_RECORD_BYTES <= recorder->current.end) {
        return true;
    }
    pthread_mutex_lock(&recorder->growth);
    if (!recorder->next.data && !recorder->growth_error) {
        look_for_cut(recorder);
        recorder->growth_error = recorder->was_cut ? 0 : map_next(recorder);
    }
    bool has_room = recorder->next.data != NULL;
    if (has_room) {
        unmap(&recorder->retired);
        recorder->retired = recorder->current;
        recorder->current = recorder->next;
        recorder->next.data = NULL;
    }
    pthread_mutex_unlock(&recorder->growth);
    return has_room || recorder->was_cut;
}

void drt_recorder_append(drt_recorder *recorder, const drt_record *record) {
    if (recorder->was_cut) {
        return;
    }
    const window *current = &recorder->current;
    drt_guarded_mapping mapping = {current->data, (size_t)(current->end - current->start),
                                   &recorder->was_cut};
    uint64_t offset = recorder->offset;
    uint8_t *destination = current->data + (offset - current->start);
    drt_guard_mapping(&mapping);
    offset += drt_record_write(record, recorder->identity, offset, destination);
    drt_guard_mapping(NULL);
    atomic_store_explicit(&recorder->offset, offset, memory_order_release);
}

int drt_recorder_sync(drt_recorder *recorder) {
    uint64_t offset = recorder->offset;
    if (!recorder->lasting_error && offset != recorder->synced_offset) {
        if (fsync(recorder->file)) {
            recorder->lasting_error = errno;
        } else {
            recorder->synced_offset = offset;
        }
    }
    return recorder->lasting_error;
}

uint64_t drt_recorder_offset(const drt_recorder *recorder) {
    return recorder->offset;
}

bool drt_recorder_was_cut(const drt_recorder *recorder) {
    return recorder->was_cut;
}

void drt_recorder_note_removal(drt_recorder *recorder) {
    recorder->was_removed = true;
}

void drt_recorder_give_up(drt_recorder *recorder, int error) {
    recorder->lasting_error = error;
}

static bool is_lost(const drt_recorder *recorder) {
    return recorder->was_cut || recorder->was_removed;
}

uint64_t drt_recorder_synced_offset(const drt_recorder *recorder) {
    return is_lost(recorder) ? 0 : recorder->synced_offset;
}

int drt_recorder_error(const drt_recorder *recorder) {
    return recorder->lasting_error ? recorder->lasting_error
           : is_lost(recorder)     ? ESTALE
                                   : recorder->growth_error;
}
