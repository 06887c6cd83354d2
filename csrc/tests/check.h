/* The C tests. Each takes a decoder image or an experiment; main.c says which run on which. */
#ifndef DRT_CHECK_H
#define DRT_CHECK_H

#include "fixture.h"

/* Leaves the running test, which has failed, unless the condition holds. */
#define CHECK(condition) ((condition) ? (void)0 : fail_test(__FILE__, __LINE__, #condition))

_Noreturn void fail_test(const char *file, int line, const char *condition);

typedef void test(buffer image);

/* test_set_up.c */
test test_storage_of_any_alignment, test_bad_images, test_bad_settings, test_image_lacks_halves,
    test_image_lacks_space, test_image_lacks_history, test_status_messages;

/* test_frames.c */
test test_requests_round_trip, test_cut_frames, test_short_reply_buffers, test_hello, test_each_refusal;

/* test_traffic.c */
test test_traffic_without_history, test_traffic_with_history, test_block_table, test_readout_corrects_a_flip,
    test_kernels_agree;

/* test_damage.c */
test test_damaged_images, test_unlike_sides_are_refused;

/* test_guard.c */
test test_counting_finds_planted_faults, test_counting_refuses_too_many_faults,
    test_guard_overrules_a_heavy_explanation, test_guard_counts_an_erasure_as_half_a_fault;

/* test_deferred_work.c */
test test_replies_do_not_depend_on_when_the_work_ran, test_the_backlog_is_bounded,
    test_forged_histories_do_no_harm, test_a_forged_random_start_is_refused;

/* test_streams.c */
test test_streams_decode_as_whole_shots, test_a_stream_goes_on_from_its_saved_state,
    test_streams_of_random_bits_are_answered, test_cut_stream_frames, test_bad_stream_settings;

/* test_invariants.c */
test test_broken_invariants_are_caught;

#endif
