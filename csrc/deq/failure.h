/* The message that deq reads after a call fails. Each thread has its own. */
#ifndef DRT_DEQ_FAILURE_H
#define DRT_DEQ_FAILURE_H

#include "plugin.h"

/* Sets the message as printf would, and returns the status. */
__attribute__((format(printf, 2, 3))) int32_t drt_deq_fail(int32_t status, const char *format, ...);

int32_t drt_deq_out_of_memory(void);

#endif
