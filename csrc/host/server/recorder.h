/* Appends records to a file through a mapped window, whose disk space is reserved before it is needed.
 * One thread at a time may append, while others call the functions that are bound for Python. */
#ifndef DRT_RECORDER_H
#define DRT_RECORDER_H

#include "recording.h"

/* cffi: begin */

typedef struct drt_recorder drt_recorder;

/* Appends from `offset`, past which the file must be empty, by a descriptor of its own. Returns 0 or an errno
 * value. */
int drt_recorder_new(int file, uint64_t identity, uint64_t offset, drt_recorder **recorder);
void drt_recorder_free(drt_recorder *recorder);

/* Gets the next window ready, so that appending makes no system call, and looks for a cut. Call it often. */
void drt_recorder_prepare(drt_recorder *recorder);

/* Waits until the disk has every record so far. After a failure, the recorder never has room again. */
int drt_recorder_sync(drt_recorder *recorder);

/* Where the last record ends. */
uint64_t drt_recorder_offset(const drt_recorder *recorder);

/* Whether another program has cut the file short. Records are then let go, and a new file must take over. */
bool drt_recorder_was_cut(const drt_recorder *recorder);

/* Tells it that the file has lost its name, so that it no longer reports anything as synced. */
void drt_recorder_note_removal(drt_recorder *recorder);

/* From now on it has no room, and reports this errno value. */
void drt_recorder_give_up(drt_recorder *recorder, int error);

/* The errno value that keeps the recording from growing, ESTALE if its file was cut or removed, or 0. */
int drt_recorder_error(const drt_recorder *recorder);

/* cffi: end */

uint64_t drt_recorder_synced_offset(const drt_recorder *recorder);

/* Whether the longest record would fit. Only then may one be appended. */
bool drt_recorder_has_room(drt_recorder *recorder);
void drt_recorder_append(drt_recorder *recorder, const drt_record *record);

#endif
