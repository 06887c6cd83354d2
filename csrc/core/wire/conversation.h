/* What sequence numbers and repeats need to know of a state. Every block and every stream starts with it. */
#ifndef DRT_CONVERSATION_H
#define DRT_CONVERSATION_H

#include "decoder_rt.h"

/* A block has these as fields of its own, so the compiler must allow for both views. */
typedef struct __attribute__((may_alias)) {
    uint64_t sequence; /* The last one taken. */
    drt_request last_request;
    drt_reply last_reply;
} drt_conversation;

#endif
