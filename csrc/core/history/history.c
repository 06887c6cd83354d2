#include "history/history.h"

#define LAYERS_REOPENED_BY_A_GATE 3

/* The decoder and one history, with the steps that this request may still take. */
typedef struct {
    const drt_history_decoder *decoder;
    drt_history *history;
    drt_episode *episode;
    uint32_t words;
    uint32_t steps_left;
} stream;

/* Where the episode lies among a history's `detectors`. */
static size_t episode_offset(const drt_history_decoder *decoder) {
    return DRT_DETECTOR_SETS * drt_window_words(decoder->model.index.words);
}

static stream stream_of(const drt_history_decoder *decoder, drt_history *history) {
    drt_episode *episode = (drt_episode *)(history->detectors + episode_offset(decoder));
    return (stream){decoder, history, episode, decoder->model.index.words, decoder->limit};
}

static uint64_t *detectors(const stream *s, drt_detector_set set, uint32_t layer) {
    return s->history->detectors + set * drt_window_words(s->words) + layer * s->words;
}

static void clear(const stream *s, drt_detector_set set) {
    drt_fill(detectors(s, set, 0), 0, drt_window_words(s->words) * sizeof(uint64_t));
}

static void note_path(drt_history *history, drt_path path) {
    history->path = (uint8_t)drt_max(history->path, path);
}

/* Adds faults to the explanation, or with a negative count takes them back. */
static void account(const stream *s, drt_bits key, uint32_t logical_class, int32_t count) {
    drt_history *history = s->history;
    history->logical_class ^= logical_class;
    history->recent.key = bits_xor(history->recent.key, key);
    history->recent.logical_class ^= logical_class;
    drt_guard_note_faults(s->episode, logical_class, count);
    history->faults_since_reply = drt_add_fault_counts(history->faults_since_reply, count);
}

static void toggle(const stream *s, drt_placed_fault placed, int32_t count) {
    const drt_history_model *model = &s->decoder->model;
    const drt_image_fault *fault = &model->index.faults[placed.fault];
    drt_toggle_fault(model, s->words, detectors(s, DRT_UNEXPLAINED, 0), placed);
    drt_toggle_fault(model, s->words, detectors(s, DRT_EXPLAINED, 0), placed);
    account(s, bits_xor(fault->now, fault->next), fault->logical_class, count);
}

/* Drops clusters from the placed faults: for good if `commit`, or else to leave their detectors unexplained.
 */
static void drop_clusters(const stream *s, uint64_t clusters, bool commit) {
    drt_history *history = s->history;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < history->placed_count; i++) {
        drt_placed_fault placed = history->placed[i];
        if (!(clusters >> placed.cluster & 1)) {
            history->placed[kept++] = placed;
        } else if (commit) {
            drt_toggle_fault(&s->decoder->model, s->words, detectors(s, DRT_EXPLAINED, 0), placed);
        } else {
            toggle(s, placed, -1);
        }
    }
    history->placed_count = kept;
}

static void revise(const stream *s, const drt_revision *revision) {
    drt_history *history = s->history;
    if (revision->replaced_clusters) {
        drop_clusters(s, revision->replaced_clusters, false);
    }
    while (history->placed_count + revision->added_count > DRT_MAX_PLACED) {
        drop_clusters(s, UINT64_C(1) << history->placed[0].cluster, true);
    }
    uint64_t taken = 0;
    for (uint32_t i = 0; i < history->placed_count; i++) {
        taken |= UINT64_C(1) << history->placed[i].cluster;
    }
    for (uint32_t i = 0; i < revision->added_count; i++) {
        drt_placed_fault placed = revision->added[i];
        uint64_t unused = ~taken;
        for (uint32_t skip = placed.cluster; skip; skip--) {
            unused &= unused - 1;
        }
        placed.cluster = (uint8_t)drt_lowest_one(unused);
        DRT_ASSERT(history->placed_count < DRT_MAX_PLACED);
        DRT_ASSERT(placed.layer >= 1 && placed.layer <= DRT_NEWEST_LAYER);
        history->placed[history->placed_count++] = placed;
        toggle(s, placed, 1);
    }
    note_path(history, DRT_PATH_HISTORY);
}

/* Returns false if the detector is given up. It may also stay unexplained for a later request to try again.
 */
static bool explain_detector(stream *s, uint32_t layer, uint32_t bit) {
    const drt_history_decoder *decoder = s->decoder;
    drt_history *history = s->history;
    drt_window window = {history->kinds, detectors(s, DRT_UNEXPLAINED, 0), detectors(s, DRT_EXPLAINED, 0),
                         history->placed, history->placed_count};
    drt_revision revision;
    revision.added_count = 1;
    revision.replaced_clusters = 0;
    if (!drt_find_lone_fault(&decoder->model, window.kinds, window.unexplained, window.explained, layer, bit,
                             revision.added)) {
        bool had_its_chance = s->steps_left >= decoder->limit / 2;
        drt_search_outcome outcome = s->steps_left
                                         ? drt_search_explain(decoder->search, &decoder->model, &window,
                                                              layer, bit, &s->steps_left, &revision)
                                         : DRT_SEARCH_EXHAUSTED;
        if (outcome != DRT_SEARCH_FOUND) {
            return outcome == DRT_SEARCH_OPEN || !had_its_chance;
        }
    }
    revise(s, &revision);
    return true;
}

/* Explains the detectors up to a layer, oldest first, as far as the steps go. */
static void explain(stream *s, uint32_t last_layer) {
    uint64_t *unexplained = detectors(s, DRT_UNEXPLAINED, 0), *given_up = detectors(s, DRT_GIVEN_UP, 0);
    for (uint32_t at = s->words; at < (last_layer + 1) * s->words; at++) {
        for (uint64_t tried = given_up[at], seeds; (seeds = unexplained[at] & ~tried);
             tried |= seeds & -seeds) {
            if (!explain_detector(s, at / s->words, at % s->words * 64 + drt_lowest_one(seeds))) {
                given_up[at] |= seeds & -seeds;
            }
        }
    }
}

/* Leaves to the space decoder the unexplained detectors: all, or those given up and those of the oldest
 * layer. */
static void fall_back(const stream *s, bool all) {
    uint64_t *unexplained = detectors(s, DRT_UNEXPLAINED, 0), *given_up = detectors(s, DRT_GIVEN_UP, 0);
    uint64_t any = 0;
    for (size_t at = 0; at < drt_window_words(s->words); at++) {
        given_up[at] = unexplained[at] & (all || at < 2 * s->words ? UINT64_MAX : given_up[at]);
        unexplained[at] ^= given_up[at];
        any |= given_up[at];
    }
    if (any) {
        drt_bits key = drt_sum_of_layers(s->words, given_up);
        drt_answer answer = drt_space_decode(s->decoder->space, key);
        account(s, key, answer.logical_class, answer.guess ? DRT_MANY_FAULTS : answer.weight);
        note_path(s->history, answer.path == DRT_PATH_CANONICAL ? DRT_PATH_CANONICAL : DRT_PATH_FALLBACK);
        s->history->guess |= answer.guess;
        clear(s, DRT_GIVEN_UP);
    }
}

/* How close the recent faults come to a logical error, when their times are left aside. */
static void update_confidence(const stream *s) {
    drt_history *history = s->history;
    if (history->confidence) {
        drt_answer answer = drt_space_decode(s->decoder->space, history->recent.key);
        uint32_t gap = answer.logical_class == history->recent.logical_class ? answer.gap : 0;
        history->confidence = (uint8_t)drt_min(history->confidence, gap);
    }
    history->recent = (drt_combination){{{0}}, 0, 0};
    history->layers_since_confidence = 0;
}

static void end_episode(stream *s) {
    drt_history *history = s->history;
    fall_back(s, true);
    drt_verdict verdict = drt_guard_end_episode(&s->decoder->guard, s->episode, &s->steps_left);
    history->logical_class ^= verdict.correction;
    history->recent.logical_class ^= verdict.correction;
    if (verdict.fell_back) {
        note_path(history, DRT_PATH_FALLBACK);
    }
    history->placed_count = 0;
    clear(s, DRT_EXPLAINED);
}

/* Commits what is about to leave the window, and moves the rest back by a layer. */
static void age(const stream *s) {
    drt_history *history = s->history;
    uint64_t oldest_clusters = 0;
    for (uint32_t i = 0; i < history->placed_count; i++) {
        oldest_clusters |= (uint64_t)(history->placed[i].layer == 1) << history->placed[i].cluster;
    }
    if (oldest_clusters) {
        drop_clusters(s, oldest_clusters, true);
    }
    if (!drt_layer_is_dark(s->words, detectors(s, DRT_UNEXPLAINED, 0), 1)) {
        fall_back(s, false);
    }
    /* A detector that was given up stays so marked when another's search explains it. */
    drt_fill(detectors(s, DRT_GIVEN_UP, 1), 0, s->words * sizeof(uint64_t));
    for (uint32_t i = 0; i < history->placed_count; i++) {
        history->placed[i].layer--;
    }
    /* Layers 0 and 1 of each set are dark now, so all the sets can move as one. */
    for (drt_detector_set set = 0; set < DRT_DETECTOR_SETS; set++) {
        DRT_ASSERT(drt_layer_is_dark(s->words, detectors(s, set, 0), 0));
        DRT_ASSERT(drt_layer_is_dark(s->words, detectors(s, set, 0), 1));
    }
    drt_move(history->detectors, history->detectors + s->words,
             (DRT_DETECTOR_SETS * drt_window_words(s->words) - s->words) * sizeof(uint64_t));
}

static void push_kind(drt_history *history, drt_layer_kind kind) {
    uint64_t halves[2];
    _Static_assert(sizeof halves == sizeof history->kinds, "The kinds move as two words.");
    drt_copy(halves, history->kinds, sizeof halves);
    halves[0] = (halves[0] >> 16 << 8) | halves[1] << 56;
    halves[1] = halves[1] >> 8 | (uint64_t)kind << 48;
    drt_copy(history->kinds, halves, sizeof halves);
    history->flag_halves = 0;
}

static void push_layer(stream *s, const drt_bits *key, drt_layer_kind kind) {
    drt_history *history = s->history;
    if (s->episode->under_way) {
        age(s);
    }
    push_kind(history, kind);
    DRT_ASSERT(drt_layer_is_dark(s->words, detectors(s, DRT_UNEXPLAINED, 0), DRT_NEWEST_LAYER));
    drt_bits lit = bits_xor(*key, history->pending);
    history->pending = bits_and(*key, s->decoder->space->syndrome_mask);
    for (uint32_t word = 0; word < s->words; word++) {
        detectors(s, DRT_UNEXPLAINED, DRT_NEWEST_LAYER)[word] = lit.word[word];
    }
    drt_guard_add_layer(&s->decoder->guard, s->episode, lit);
}

static drt_answer report(drt_history *history, drt_answer rest) {
    int32_t weight = history->faults_since_reply + rest.weight;
    drt_answer answer = {history->logical_class ^ rest.logical_class,
                         (uint8_t)drt_min(weight > 0 ? (uint32_t)weight : 0, UINT8_MAX), history->confidence,
                         (uint8_t)drt_max(history->path, rest.path), history->guess || rest.guess};
    history->faults_since_reply = 0;
    history->path = DRT_PATH_NONE;
    history->guess = false;
    return answer;
}

size_t drt_history_bytes(const drt_history_decoder *decoder) {
    return sizeof(drt_history) + episode_offset(decoder) * sizeof(uint64_t) +
           drt_episode_bytes(&decoder->guard);
}

void drt_history_start(const drt_history_decoder *decoder, drt_history *history, const drt_bits *reference) {
    drt_fill(history, 0, drt_history_bytes(decoder));
    history->confidence = UINT8_MAX;
    if (reference) {
        history->pending = *reference;
        history->flag_halves = 2;
    }
}

__attribute__((noinline)) static void work_on_layer(stream s, const drt_bits *key, drt_layer_kind kind) {
    push_layer(&s, key, kind);
    explain(&s, DRT_NEWEST_LAYER - 1);
    if (drt_guard_episode_is_over(&s.decoder->guard, s.episode)) {
        end_episode(&s);
    }
    if (++s.history->layers_since_confidence == DRT_NEWEST_LAYER) {
        update_confidence(&s);
    }
}

void drt_history_add_layer(const drt_history_decoder *decoder, drt_history *history, const drt_bits *key) {
    drt_layer_kind kind = (drt_layer_kind)(DRT_LAYER_CHECKS + drt_min(history->flag_halves, 2));
    stream s = stream_of(decoder, history);
    if (s.episode->under_way || !bits_equal(*key, history->pending) ||
        bits_any(bits_without(*key, decoder->space->syndrome_mask))) {
        work_on_layer(s, key, kind);
    } else {
        push_kind(history, kind);
    }
}

bool drt_history_is_settled(const drt_history_decoder *decoder, drt_history *history) {
    return !stream_of(decoder, history).episode->under_way;
}

drt_answer drt_history_estimate(const drt_history_decoder *decoder, drt_history *history,
                                const drt_bits *syndrome) {
    stream s = stream_of(decoder, history);
    drt_bits rest = bits_xor(*syndrome, bits_and(history->pending, decoder->space->syndrome_mask));
    if (s.episode->under_way) {
        const uint64_t *unexplained = detectors(&s, DRT_UNEXPLAINED, 0),
                       *given_up = detectors(&s, DRT_GIVEN_UP, 0);
        rest = bits_xor(rest, drt_sum_of_layers(s.words, unexplained));
        uint64_t any_given_up = 0;
        for (size_t at = 0; at < drt_window_words(s.words); at++) {
            any_given_up |= unexplained[at] & given_up[at];
        }
        note_path(history, any_given_up ? DRT_PATH_FALLBACK : DRT_PATH_NONE);
    }
    return report(history, drt_space_decode(decoder->space, rest));
}

drt_answer drt_history_read_out(const drt_history_decoder *decoder, drt_history *history,
                                const drt_bits *syndrome) {
    stream s = stream_of(decoder, history);
    push_layer(&s, syndrome, history->flag_halves > 1 ? DRT_LAYER_BUSY_READOUT : DRT_LAYER_READOUT);
    if (s.episode->under_way) {
        explain(&s, DRT_NEWEST_LAYER);
        end_episode(&s);
    }
    update_confidence(&s);
    return report(history, (drt_answer){0});
}

/* Takes back a part's latest clusters, which the rounds after the gate may yet change. */
static void reopen_latest(const stream *s, const drt_history *part) {
    uint64_t latest = 0;
    for (const drt_placed_fault *placed = part->placed; placed < part->placed + part->placed_count;
         placed++) {
        latest |= (uint64_t)(placed->layer + LAYERS_REOPENED_BY_A_GATE > DRT_NEWEST_LAYER) << placed->cluster;
    }
    for (const drt_placed_fault *placed = part->placed; placed < part->placed + part->placed_count;
         placed++) {
        if (latest >> placed->cluster & 1) {
            toggle(s, *placed, -1);
        }
    }
}

void drt_history_add(const drt_history_decoder *decoder, drt_history *history, const drt_history *source) {
    stream s = stream_of(decoder, history);
    reopen_latest(&s, history);
    reopen_latest(&s, source);
    history->placed_count = 0;
    clear(&s, DRT_EXPLAINED);
    clear(&s, DRT_GIVEN_UP);
    for (size_t at = 0; at < drt_window_words(s.words); at++) {
        detectors(&s, DRT_UNEXPLAINED, 0)[at] ^=
            source->detectors[DRT_UNEXPLAINED * drt_window_words(s.words) + at];
    }
    for (uint32_t layer = 1; layer <= DRT_NEWEST_LAYER; layer++) {
        history->kinds[layer] = (uint8_t)drt_max(history->kinds[layer], source->kinds[layer]);
    }
    history->pending = bits_xor(history->pending, source->pending);
    history->flag_halves = 2;
    history->logical_class ^= source->logical_class;
    history->recent.key = bits_xor(history->recent.key, source->recent.key);
    history->recent.logical_class ^= source->recent.logical_class;
    history->confidence = (uint8_t)drt_min(history->confidence, source->confidence);
    note_path(history, (drt_path)source->path);
    history->guess |= source->guess;
    const drt_episode *source_episode = (const drt_episode *)(source->detectors + episode_offset(decoder));
    drt_guard_add_episode(&decoder->guard, s.episode, source_episode, &s.steps_left);
}
