#include "guard/guard.h"

#include "guard/counting_search.h"

/* Moves the window back by a layer. The two oldest become one, in which each fault still has its column. */
static void age(uint32_t words, uint64_t *lit) {
    for (uint32_t word = 0; word < words; word++) {
        lit[2 * words + word] ^= lit[words + word];
    }
    drt_move(lit + words, lit + 2 * words, (size_t)DRT_NEWEST_LAYER * words * sizeof *lit);
}

void drt_guard_add_layer(const drt_guard *guard, drt_episode *episode, drt_bits lit) {
    DRT_ASSERT(!drt_guard_episode_is_over(guard, episode));
    uint32_t words = guard->index.words;
    if (episode->under_way) {
        age(words, episode->lit);
    }
    DRT_ASSERT(drt_layer_is_dark(words, episode->lit, DRT_NEWEST_LAYER));
    if (bits_any(lit) || bits_any(episode->carried_over)) {
        for (uint32_t word = 0; word < words; word++) {
            episode->lit[DRT_NEWEST_LAYER * words + word] = lit.word[word] ^ episode->carried_over.word[word];
        }
        episode->carried_over = (drt_bits){{0}};
        episode->under_way = true;
        episode->dark_layers = 0;
    } else if (episode->under_way) {
        episode->dark_layers++;
    }
}

static drt_verdict judge(const drt_guard *guard, const drt_episode *episode, uint32_t *steps_left) {
    uint32_t t = guard->space->image->t;
    drt_verdict verdict = {0, false};
    if (episode->explanation_faults <= (int32_t)t || episode->exceeds_t) {
        return verdict;
    }
    drt_count count = drt_count_faults(&guard->index, episode->lit, t, false, steps_left);
    if (count.outcome == DRT_COUNT_FOUND) {
        verdict.correction = count.logical_class ^ episode->explanation_class;
    } else if (count.outcome == DRT_COUNT_UNDECIDED) {
        verdict.fell_back = true;
        drt_answer answer =
            drt_space_decode(guard->space, drt_sum_of_layers(guard->index.words, episode->lit));
        if (!answer.guess && answer.weight <= t) {
            verdict.correction = answer.logical_class ^ episode->explanation_class;
        }
    }
    return verdict;
}

drt_verdict drt_guard_end_episode(const drt_guard *guard, drt_episode *episode, uint32_t *steps_left) {
    DRT_ASSERT(episode->under_way && !bits_any(episode->carried_over));
    drt_verdict verdict = judge(guard, episode, steps_left);
    drt_fill(episode, 0, drt_episode_bytes(guard));
    return verdict;
}

static bool must_exceed_t(const drt_guard *guard, const drt_episode *episode, uint32_t *steps_left) {
    if (episode->exceeds_t) {
        return true;
    }
    drt_count count = drt_count_faults(&guard->index, episode->lit, guard->space->image->t, true, steps_left);
    return count.outcome == DRT_COUNT_TOO_MANY;
}

static drt_bits key_so_far(const drt_guard *guard, const drt_episode *episode) {
    return bits_xor(drt_sum_of_layers(guard->index.words, episode->lit), episode->carried_over);
}

/* One fault can leave both an X and a Z error, and gates can bring the two onto one side. Their sum is still
 * one column of the fault code, but not one fault of a layer. So the guard forgets the times of both parts.
 */
void drt_guard_add_episode(const drt_guard *guard, drt_episode *episode, const drt_episode *source,
                           uint32_t *steps_left) {
    DRT_ASSERT(episode != source);
    episode->exceeds_t =
        must_exceed_t(guard, episode, steps_left) || must_exceed_t(guard, source, steps_left);
    episode->carried_over = bits_xor(key_so_far(guard, episode), key_so_far(guard, source));
    drt_fill(episode->lit, 0, drt_window_words(guard->index.words) * sizeof *episode->lit);
    drt_guard_note_faults(episode, source->explanation_class, source->explanation_faults);
    episode->under_way |= source->under_way;
    episode->dark_layers = 0;
}
