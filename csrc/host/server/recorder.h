/* Appends records to a file through a mapped window, whose disk space is reserved before it is needed.
 * One thread at a time may append, while others call the functions that are bound for Python. */
#ifndef DRT_RECORDER_H
#define DRT_RECORDER_H

#include "recording.h"

/* cffi: begin */

typedef struct drt_recorder drt_recorder;

/* Appends from `offset`, where the file must end. The file stays the caller's. Returns 0 or an errno value.
 */
int drt_recorder_new(int file, uint64_t identity, uint64_t offset, drt_recorder **recorder);
void drt_recorder_free(drt_recorder *recorder);

/* Gets the next window ready, so that appending makes no system call. Call it often. */
void drt_recorder_prepare(drt_recorder *recorder);

/* Waits until the disk has every record so far. After a failure, the recorder never has room again. */
int drt_recorder_sync(drt_recorder *recorder);

/* Where the last record ends. */
uint64_t drt_recorder_offset(const drt_recorder *recorder);

/* The errno value that keeps the recording from growing, or 0. */
int drt_recorder_error(const drt_recorder *recorder);

/* cffi: end */

uint64_t drt_recorder_synced_offset(const drt_recorder *recorder);

/* Whether the longest record would fit. Only then may one be appended. */
bool drt_recorder_has_room(drt_recorder *recorder);
void drt_recorder_append(drt_recorder *recorder, const drt_record *record);

#endif
