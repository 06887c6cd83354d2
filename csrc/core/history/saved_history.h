/* A history as bytes. They mean the same to any engine of this revision with the same image and settings. */
#ifndef DRT_SAVED_HISTORY_H
#define DRT_SAVED_HISTORY_H

#include "history/history.h"

size_t drt_saved_history_bytes(const drt_worker *worker);

/* It first does the block's work, which changes no reply. */
void drt_history_save(drt_worker *worker, drt_history *history, uint8_t *bytes);

/* The bytes may be any at all. Returns whether they keep the invariants that the search and the guard rely
 * on. */
bool drt_history_load(drt_worker *worker, drt_history *history, const uint8_t *bytes);

#endif
