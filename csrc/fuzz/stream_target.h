/* What the stream target and the writer of its seeds share. */
#ifndef DRT_FUZZ_STREAM_TARGET_H
#define DRT_FUZZ_STREAM_TARGET_H

#include "experiment_fixture.h"
#include "target.h"

#define FUZZ_EXPERIMENTS 3
#define STREAM_CHOICES (FUZZ_EXPERIMENTS * DRT_MOST_EFFORT)
#define FUZZ_STREAMS 3

static inline const test_experiment *experiment_chosen_by(uint32_t choice) {
    static const char *const names[FUZZ_EXPERIMENTS] = {"surface.experiment", "color.experiment",
                                                        "nested.experiment"};
    static test_experiment experiments[FUZZ_EXPERIMENTS];
    test_experiment *chosen = &experiments[choice % FUZZ_EXPERIMENTS];
    if (!chosen->graph) {
        buffer file = read_file(IMAGE_FOLDER, names[choice % FUZZ_EXPERIMENTS]);
        *chosen = experiment_read(file);
        free(file.bytes);
    }
    return chosen;
}

static inline fixture stream_engine_chosen_by(uint32_t choice, uint64_t garbage) {
    return stream_engine(experiment_chosen_by(choice), DRT_LEAST_EFFORT + choice / FUZZ_EXPERIMENTS,
                         FUZZ_STREAMS, garbage);
}

#endif
