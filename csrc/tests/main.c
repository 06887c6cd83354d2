/* Usage: tests IMAGE_FOLDER [PART_OF_A_TEST_NAME | SHARE]. A share such as 1/2 is the first of every two
 * runs. make/c_tests.mk builds the images. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

enum {
    COLOR_5 = 1,
    COLOR_11 = 2,
    DEPENDENT = 4,
    HAMMING = 8,
    GOLAY = 16,
    FIVE_QUBIT = 32,
    TRACKED = 64,
    ALL = 127
};
enum { SURFACE = 128, COLOR = 256, NESTED = 512, EXPERIMENTS = SURFACE | COLOR | NESTED };

static const char *const image_names[] = {
    "color-5.drt",    "color-11.drt", "dependent.drt",      "hamming.drt",      "golay.drt",
    "five-qubit.drt", "tracked.drt",  "surface.experiment", "color.experiment", "nested.experiment"};

#define TEST(name, images) {#name, test_##name, images}

static const struct {
    const char *name;
    test *run;
    unsigned images;
} tests[] = {
    TEST(storage_of_any_alignment, DEPENDENT),
    TEST(bad_images, COLOR_5),
    TEST(bad_settings, COLOR_5),
    TEST(image_lacks_halves, FIVE_QUBIT),
    TEST(image_lacks_space, COLOR_11),
    TEST(image_lacks_history, COLOR_5),
    TEST(status_messages, COLOR_5),
    TEST(requests_round_trip, ALL),
    TEST(cut_frames, COLOR_5 | COLOR_11),
    TEST(short_reply_buffers, COLOR_5),
    TEST(hello, ALL),
    TEST(each_refusal, COLOR_5),
    TEST(traffic_without_history, ALL),
    TEST(traffic_with_history, ALL),
    TEST(block_table, COLOR_5),
    TEST(readout_corrects_a_flip, COLOR_5 | COLOR_11 | DEPENDENT | GOLAY),
    TEST(kernels_agree, ALL),
    TEST(damaged_images, COLOR_5 | DEPENDENT | HAMMING | FIVE_QUBIT | TRACKED),
    TEST(unlike_sides_are_refused, COLOR_5),
    TEST(counting_finds_planted_faults, COLOR_5 | COLOR_11 | HAMMING | FIVE_QUBIT),
    TEST(counting_refuses_too_many_faults, COLOR_5),
    TEST(guard_overrules_a_heavy_explanation, COLOR_5),
    TEST(guard_counts_an_erasure_as_half_a_fault, COLOR_5),
    TEST(replies_do_not_depend_on_when_the_work_ran, COLOR_5 | HAMMING | FIVE_QUBIT | TRACKED),
    TEST(the_backlog_is_bounded, COLOR_5),
    TEST(forged_histories_do_no_harm, COLOR_5 | FIVE_QUBIT | TRACKED),
    TEST(a_forged_random_start_is_refused, COLOR_5),
    TEST(streams_decode_as_whole_shots, EXPERIMENTS),
    TEST(a_stream_goes_on_from_its_saved_state, EXPERIMENTS),
    TEST(streams_of_random_bits_are_answered, EXPERIMENTS),
    TEST(cut_stream_frames, NESTED),
    TEST(bad_stream_settings, COLOR),
#ifdef DRT_CHECK_INVARIANTS
    TEST(broken_invariants_are_caught, COLOR_5),
#endif
};

static jmp_buf after_failure;

void fail_test(const char *file, int line, const char *condition) {
    printf("%s:%d: %s is false\n", file, line, condition);
    longjmp(after_failure, 1);
}

static bool passes(test *run, buffer image) {
    if (setjmp(after_failure)) {
        return false;
    }
    run(image);
    return true;
}

int main(int argc, char **argv) {
    if (argc < 2 || argc > 3) {
        fprintf(stderr, "Usage: %s IMAGE_FOLDER [PART_OF_A_TEST_NAME | SHARE]\n", argv[0]);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    unsigned passed = 0, failed = 0, share = 1, shares = 1, runs = 0;
    bool by_name = argc == 3 && !(sscanf(argv[2], "%u/%u", &share, &shares) == 2 && shares);
    if (by_name) {
        share = shares = 1;
    }
    for (size_t i = 0; i < sizeof tests / sizeof *tests; i++) {
        bool chosen = !by_name || strstr(tests[i].name, argv[2]);
        for (size_t j = 0; chosen && j < sizeof image_names / sizeof *image_names; j++) {
            if (tests[i].images >> j & 1 && runs++ % shares + 1 == share) {
                buffer image = read_file(argv[1], image_names[j]);
                if (passes(tests[i].run, image)) {
                    passed++;
                } else {
                    printf("FAILED %s on %s\n", tests[i].name, image_names[j]);
                    failed++;
                }
                free(image.bytes);
            }
        }
    }
    printf("%u passed, %u failed\n", passed, failed);
    return failed || !passed;
}
