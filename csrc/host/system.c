#define _GNU_SOURCE
#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_SECOND 1000000000

int drt_lock_memory(void) {
    return mlockall(MCL_CURRENT) ? errno : 0;
}

uint64_t drt_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

void drt_sleep_ns(uint64_t duration_ns) {
    struct timespec duration = {(time_t)(duration_ns / NS_PER_SECOND), (long)(duration_ns % NS_PER_SECOND)};
    nanosleep(&duration, NULL);
}

int drt_write_at(int file, const uint8_t *bytes, size_t count, uint64_t offset) {
    for (size_t done = 0; done < count;) {
        ssize_t written = pwrite(file, bytes + done, count - done, (off_t)(offset + done));
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

#ifdef __linux__

int drt_reserve_space(int file, uint64_t offset, uint64_t bytes) {
    int error;
    do {
        error = posix_fallocate(file, (off_t)offset, (off_t)bytes);
    } while (error == EINTR);
    return error;
}

static struct flock lock_on(uint32_t byte) {
    return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = (off_t)byte, .l_len = 1};
}

int drt_lock_byte(int file, uint32_t byte) {
    struct flock lock = lock_on(byte);
    return !fcntl(file, F_OFD_SETLK, &lock) ? 0 : errno == EAGAIN || errno == EACCES ? EBUSY : errno;
}

bool drt_byte_is_locked(int file, uint32_t byte) {
    struct flock lock = lock_on(byte);
    return fcntl(file, F_OFD_GETLK, &lock) || lock.l_type != F_UNLCK;
}

#else

int drt_reserve_space(int file, uint64_t offset, uint64_t bytes) {
    (void)file, (void)offset, (void)bytes;
    return ENOTSUP;
}

int drt_lock_byte(int file, uint32_t byte) {
    (void)file, (void)byte;
    return ENOTSUP;
}

bool drt_byte_is_locked(int file, uint32_t byte) {
    (void)file, (void)byte;
    return false;
}

#endif
