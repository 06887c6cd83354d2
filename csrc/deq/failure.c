#include "failure.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local char message[256];

int32_t drt_deq_fail(int32_t status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    return status;
}

int32_t drt_deq_out_of_memory(void) {
    return drt_deq_fail(DEQ_FAILED, "There is not enough memory for decoder-rt to decode this hypergraph.");
}

const char *deq_decoder_last_error(void) {
    return message[0] ? message : NULL;
}
