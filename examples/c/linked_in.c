/* The engine in the controller's own process.
 *
 *     decoder-rt table --code color:5 --space exact --output color5.drt
 *     ./linked_in color5.drt */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "controller.h"

static drt_engine *engine;

/* Firmware would look at its hardware here. This one's next results take ten slices of work to come. */
static bool results_are_ready(unsigned polls) {
    return polls >= 10;
}

static drt_reply ask(const drt_request *request) {
    /* While the hardware measures, the engine searches the rounds so far, a few steps between two polls. */
    bool has_work = true;
    for (unsigned polls = 0; !results_are_ready(polls); polls++) {
        has_work = has_work && drt_engine_work(engine, 4);
    }
    drt_reply reply;
    drt_engine_execute(engine, request, &reply);
    return reply;
}

/* malloc gives the alignment that an image needs. */
static void *read_image(const char *path, size_t *bytes) {
    FILE *file = fopen(path, "rb");
    long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    *bytes = (size_t)length;
    void *image = length >= 0 ? malloc(*bytes + 1) : NULL;
    if (!image || fseek(file, 0, SEEK_SET) || fread(image, 1, *bytes, file) != *bytes) {
        give_up(path, strerror(errno));
    }
    fclose(file);
    return image;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        give_up("Usage", "linked_in IMAGE");
    }
    size_t image_bytes, storage_bytes;
    void *image = read_image(argv[1], &image_bytes), *storage = NULL;
    drt_settings settings = {0};
    settings.max_blocks = 1;
    settings.history = true;

    drt_status status = drt_engine_size(image, image_bytes, &settings, &storage_bytes);
    if (status == DRT_OK) {
        storage = malloc(storage_bytes);
        status = drt_engine_init(image, image_bytes, &settings, storage, storage_bytes, &engine);
    }
    if (status != DRT_OK) {
        give_up(argv[1], drt_status_message(status));
    }
    run_one_cycle(ask, drt_engine_shape(engine));
    free(storage);
    free(image);
    return 0;
}
