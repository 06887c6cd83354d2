#include "transport/udp_call.h"

#include <stdlib.h>
#include <string.h>

/* The size of a request that is allowed the largest answer. */
#define PADDED_BYTES (DRT_UDP_MOST_BYTES / DRT_UDP_GROWTH + 1)

void drt_udp_call_start(drt_udp_call *call, const uint8_t *frame, size_t frame_bytes) {
    call->request.number++;
    call->request.offset = 0;
    call->request.length = (uint16_t)frame_bytes;
    if (frame_bytes) {
        memcpy(call->frame, frame, frame_bytes);
    }
}

size_t drt_udp_call_ask(const drt_udp_call *call, uint8_t *datagram) {
    size_t bytes = drt_udp_write(&call->request, call->frame, datagram);
    if (call->request.offset == 0 || bytes >= PADDED_BYTES) {
        return bytes;
    }
    memset(datagram + bytes, 0, PADDED_BYTES - bytes);
    return PADDED_BYTES;
}

/* Memory is taken for the bytes that have come, and not for those that a header merely announces. */
static bool make_room(drt_udp_call *call, size_t bytes) {
    if (call->reply && bytes <= call->capacity) {
        return true;
    }
    size_t capacity = 2 * bytes + DRT_UDP_MOST_BYTES;
    uint8_t *grown = realloc(call->reply, capacity);
    if (grown) {
        call->reply = grown;
        call->capacity = capacity;
    }
    return grown != NULL;
}

drt_udp_progress drt_udp_call_take(drt_udp_call *call, const uint8_t *datagram, size_t bytes) {
    drt_udp_header part, *request = &call->request;
    if (!drt_udp_read_header(datagram, bytes, DRT_UDP_PART, &part) || part.client != request->client ||
        part.number != request->number || part.offset != request->offset) {
        return DRT_UDP_IGNORED;
    }
    if (part.offset && (part.total != call->total || part.checksum != call->checksum)) {
        /* The service forgot this client or was restarted, and has made another reply. */
        request->number++;
        request->offset = 0;
        return DRT_UDP_ASK_AGAIN;
    }
    if (part.length > part.total - part.offset || (part.length == 0 && part.total)) {
        return DRT_UDP_IGNORED;
    }
    if (!make_room(call, (size_t)part.offset + part.length)) {
        return DRT_UDP_NO_MEMORY;
    }
    memcpy(call->reply + part.offset, datagram + DRT_UDP_HEADER_BYTES, part.length);
    call->total = part.total;
    call->checksum = part.checksum;
    request->offset += part.length;
    return request->offset == part.total ? DRT_UDP_COMPLETE : DRT_UDP_ASK_AGAIN;
}
