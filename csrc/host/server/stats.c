/* The server's counters and histograms, and the reply to stats. docs/service.md explains each key. */
#define _GNU_SOURCE
#include "server/state.h"
#include "system.h"

#define COUNT_OF(array) ((uint16_t)(sizeof(array) / sizeof *(array)))

static const char *const request_names[DRT_REQUEST_SETTLE + 1] = {
    "hello", "open",    "round", "prepare",     "gate",  "cnot",        "readout",
    "close", "reclaim", "stats", "open_stream", "piece", "observables", "settle",
};

static const char *const outcome_names[DRT_OUTCOME_UNEXPLAINED + 1] = {"decoded", "out_of_work",
                                                                       "unexplained"};

/* From DRT_ERROR_MALFORMED on. */
static const char *const error_names[DRT_LAST_WIRE_ERROR] = {
    "malformed",         "too_large",     "unknown_request", "unknown_block",     "block_exists",
    "too_many_blocks",   "sequence_gap",  "sequence_stale",  "sequence_conflict", "wrong_phase",
    "wrong_length",      "stray_bits",    "bad_value",       "unsupported",       "recording_failed",
    "wrong_fingerprint", "wrong_content", "too_few_bits",    "too_many_bits",
};

static const char *const histogram_names[DRT_HISTOGRAMS] = {
    "none", "table", "trellis", "mim", "history", "fallback", "canonical", "continue", "piece", "observables",
};

/* A bucket takes the durations above the bound of the one before, up to its own. */
static uint64_t bound_of(uint32_t bucket) {
    return bucket < 4 ? bucket + 1 : (uint64_t)(bucket % 4 + 5) << (bucket / 4 - 1);
}

static uint32_t bucket_of(uint64_t duration_ns) {
    uint64_t below = duration_ns - (duration_ns > 0);
    if (below < 4) {
        return (uint32_t)below;
    }
    uint32_t shift = 61 - (uint32_t)__builtin_clzll(below);
    return drt_min(4 * shift + (uint32_t)(below >> shift), DRT_LATENCY_BUCKETS - 1);
}

static void add_duration(drt_histogram *histogram, uint64_t duration_ns) {
    histogram->count++;
    histogram->sum_ns += duration_ns;
    histogram->max_ns = duration_ns > histogram->max_ns ? duration_ns : histogram->max_ns;
    histogram->buckets[bucket_of(duration_ns)]++;
}

void drt_server_count(drt_server *server, uint64_t duration_ns) {
    drt_counters *counters = &server->counters;
    const drt_reply *reply = &server->reply;
    uint32_t kind = server->request.kind;
    if (reply->kind == DRT_REPLY_ERROR) {
        counters->refused[reply->status]++;
        return;
    }
    counters->answered[kind]++;
    if (!server->changed) {
        counters->repeats += kind != DRT_REQUEST_HELLO && kind != DRT_REQUEST_STATS;
    } else if (kind == DRT_REQUEST_ROUND || kind == DRT_REQUEST_READOUT || kind == DRT_REQUEST_SETTLE) {
        add_duration(&counters->latency[reply->kind == DRT_REPLY_MEASURE ? DRT_CONTINUING : reply->path],
                     duration_ns);
        counters->guesses += reply->guess;
    } else if (kind == DRT_REQUEST_PIECE) {
        add_duration(&counters->latency[DRT_PIECES], duration_ns);
    } else if (kind == DRT_REQUEST_OBSERVABLES) {
        add_duration(&counters->latency[DRT_SHOT_ENDS], duration_ns);
        counters->outcomes[reply->path]++;
        counters->guesses += reply->guess;
    }
}

void drt_server_count_dropped_reply(drt_server *server) {
    server->counters.dropped_replies++;
}

void drt_server_count_lost_recording(drt_server *server) {
    server->counters.lost_recordings++;
}

void drt_server_set_refused_connections(drt_server *server, uint64_t total) {
    server->counters.refused_connections = total;
}

void drt_server_count_shm_clients(drt_server *server, int change) {
    server->counters.shm_clients += change;
}

static void start_map(drt_writer *writer, const char *name, uint16_t count) {
    drt_write_text(writer, name);
    drt_write_map(writer, count);
}

static void write_numbers(drt_writer *writer, const char *name, const char *const *names,
                          const uint64_t *values, uint16_t count) {
    start_map(writer, name, count);
    for (uint16_t index = 0; index < count; index++) {
        drt_write_entry(writer, names[index], values[index]);
    }
}

static void write_histogram(drt_writer *writer, const char *name, const drt_histogram *histogram) {
    start_map(writer, name, 4);
    drt_write_entry(writer, "count", histogram->count);
    drt_write_entry(writer, "sum", histogram->sum_ns);
    drt_write_entry(writer, "max", histogram->max_ns);
    uint32_t end = bucket_of(histogram->max_ns) + 1, used = 0;
    for (uint32_t bucket = 0; bucket < end; bucket++) {
        used += histogram->buckets[bucket] != 0;
    }
    drt_write_text(writer, "buckets");
    drt_write_array(writer, (uint16_t)used);
    for (uint32_t bucket = 0; bucket < end; bucket++) {
        if (histogram->buckets[bucket]) {
            drt_write_array(writer, 2);
            drt_write_unsigned(writer, bound_of(bucket));
            drt_write_unsigned(writer, histogram->buckets[bucket]);
        }
    }
}

void drt_server_write_stats(const drt_server *server, drt_writer *writer) {
    const drt_counters *counters = &server->counters;
    const drt_recorder *recorder = server->recorder;
    drt_start_frame(writer, DRT_REPLY_STATS, server->request.block, server->request.sequence, 1);
    drt_write_map(writer, recorder ? 15 : 14);
    drt_write_entry(writer, "uptime_ns", drt_now_ns() - counters->started_ns);
    drt_write_entry(writer, "open_blocks", server->engine->blocks.count);
    drt_write_entry(writer, "max_blocks", server->engine->blocks.capacity);
    drt_write_entry(writer, "reclaimed_blocks", counters->reclaimed_blocks);
    drt_write_entry(writer, "repeats", counters->repeats);
    drt_write_entry(writer, "guesses", counters->guesses);
    drt_write_entry(writer, "dropped_replies", counters->dropped_replies);
    drt_write_entry(writer, "refused_connections", counters->refused_connections);
    drt_write_entry(writer, "shm_clients", (uint64_t)counters->shm_clients);
    write_numbers(writer, "answered", request_names, counters->answered, COUNT_OF(request_names));
    write_numbers(writer, "refused", error_names, counters->refused + 1, COUNT_OF(error_names));
    write_numbers(writer, "outcomes", outcome_names, counters->outcomes, COUNT_OF(outcome_names));
    drt_backlog backlog = drt_engine_backlog(server->engine);
    start_map(writer, "backlog", 3);
    drt_write_entry(writer, "layers", backlog.layers);
    drt_write_entry(writer, "most_layers", backlog.most_layers);
    drt_write_entry(writer, "stalls", backlog.stalls);
    start_map(writer, "latency_ns", DRT_HISTOGRAMS);
    for (uint32_t index = 0; index < DRT_HISTOGRAMS; index++) {
        write_histogram(writer, histogram_names[index], &counters->latency[index]);
    }
    if (recorder) {
        start_map(writer, "recording", 4);
        drt_write_entry(writer, "bytes", drt_recorder_offset(recorder));
        drt_write_entry(writer, "synced_bytes", drt_recorder_synced_offset(recorder));
        drt_write_entry(writer, "errno", (uint64_t)drt_recorder_error(recorder));
        drt_write_entry(writer, "losses", counters->lost_recordings);
    }
}
