/* The part of a controller that is the same over every transport. */
#ifndef CONTROLLER_H
#define CONTROLLER_H

#include <decoder_rt.h>

/* Gets the reply to a request, or ends the program. */
typedef drt_reply ask_function(const drt_request *request);

/* Opens a block whose first check is lit, runs one cycle, prints the recovery, and closes the block. */
void run_one_cycle(ask_function *ask, drt_shape shape);

/* Sends a frame and points to its reply, as the library's clients do. Returns 0 or an errno value. */
typedef int exchange_function(const uint8_t *frame, size_t frame_bytes, const uint8_t **reply,
                              size_t *reply_bytes);

/* Asks a service for the shape of its code, and then does as run_one_cycle. */
void greet_and_run_one_cycle(exchange_function *exchange);

/* Prints "subject: reason", and exits with status 1. */
_Noreturn void give_up(const char *subject, const char *reason);

#endif
