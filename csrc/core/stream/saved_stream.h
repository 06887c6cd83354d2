/* A stream as a saved state, which docs/recordings.md specifies. All of it is the stable part. */
#ifndef DRT_SAVED_STREAM_H
#define DRT_SAVED_STREAM_H

#include "stream/stream.h"

/* A checksum of what decides the replies, besides the search itself. */
uint64_t drt_stream_graph_checksum(const drt_stream_context *context);

size_t drt_stream_max_saved_bytes(const drt_stream_context *context);

void drt_stream_save(const drt_stream_context *context, drt_stream *stream, drt_writer *writer);

/* Takes any bytes at all. If it returns false, the stream holds nothing of use. */
bool drt_stream_load(const drt_stream_context *context, drt_reader saved, drt_stream *stream);

/* As drt_engine_follow: another search may find other flips, and reach another outcome. */
bool drt_stream_follow(const drt_stream_context *context, drt_stream *stream, drt_reader recorded);

#endif
