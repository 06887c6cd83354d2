#include "experiment_fixture.h"

#include <stdlib.h>
#include <string.h>

#include "graph/graph_builder.h"

static uint64_t read_number(buffer *file) {
    uint64_t number;
    DRT_ASSERT(file->size >= sizeof number);
    memcpy(&number, file->bytes, sizeof number);
    *file = (buffer){file->bytes + sizeof number, file->size - sizeof number};
    return number;
}

static uint8_t *read_array(buffer *file, test_experiment *test) {
    size_t size = (size_t)read_number(file);
    DRT_ASSERT(size <= file->size && test->part_count < MAX_EXPERIMENT_PARTS);
    uint8_t *copy = test->parts[test->part_count++] = copy_of(file->bytes, size).bytes;
    *file = (buffer){file->bytes + size, file->size - size};
    return copy;
}

static void *read_struct(buffer *file, test_experiment *test) {
    uint8_t *whole = read_array(file, test);
    for (uint64_t pointers = read_number(file); pointers; pointers--) {
        uint64_t offset = read_number(file);
        void *array = read_array(file, test);
        memcpy(whole + offset, &array, sizeof array);
    }
    return whole;
}

test_experiment experiment_read(buffer file) {
    static const uint8_t empty_map[] = {PACK_FIX_MAP};
    test_experiment test = {
        .experiment = {.fingerprint = 7, .description = empty_map, .description_bytes = 1}};
    test.experiment.graph = test.graph = drt_graph_build(read_struct(&file, &test));
    test.experiment.program = *(drt_measurement_program *)read_struct(&file, &test);
    test.experiment.observables = (uint32_t)read_number(&file);
    test.shots = (uint32_t)read_number(&file);
    test.rows[DRT_SWEEP_BITS] = read_array(&file, &test);
    test.rows[DRT_MEASUREMENTS] = read_array(&file, &test);
    test.rows[DRT_DETECTORS] = read_array(&file, &test);
    test.true_flips = read_array(&file, &test);
    test.takes_doubt = read_array(&file, &test);
    DRT_ASSERT(test.graph && !file.size);
    return test;
}

void experiment_free(test_experiment *test) {
    drt_graph_free(test->graph);
    while (test->part_count) {
        free(test->parts[--test->part_count]);
    }
}

uint64_t experiment_bits(const test_experiment *test, uint32_t content) {
    const drt_measurement_program *program = &test->experiment.program;
    return (uint64_t[]){test->graph->outline.detectors, program->measurements, program->sweep_bits}[content];
}

fixture stream_engine(const test_experiment *test, uint32_t effort, uint32_t max_streams, uint64_t seed) {
    fixture made = {0};
    size_t size = 0, offset = random_below(&seed, 64);
    drt_engine_set_up_streams(&test->experiment, effort, max_streams, NULL, &size, NULL);
    uint8_t *storage = made.allocation = malloc(offset + size);
    DRT_ASSERT(storage);
    memset(storage, (uint8_t)random_word(&seed), offset + size);
    drt_engine_set_up_streams(&test->experiment, effort, max_streams, storage + offset, &size, &made.engine);
    DRT_ASSERT(made.engine);
    return made;
}

/* Of any length, but mostly short. */
static drt_piece next_piece(stream_controller *controller, uint32_t content, uint8_t *bits) {
    const test_experiment *test = controller->test;
    uint64_t total = experiment_bits(test, content), *sent = &controller->sent[content];
    const uint8_t *row = test->rows[content] + controller->turn / 2 % test->shots * ((total + 7) / 8);
    uint32_t most = random_below(&controller->random, 16) ? 40 : DRT_MAX_PIECE_BITS;
    uint32_t count = drt_min(random_below(&controller->random, most + 1), (uint32_t)(total - *sent));
    for (uint32_t bit = 0; bit < count; bit++) {
        drt_put_bit(bits, bit, drt_bit_at(row, (*sent)++));
    }
    return (drt_piece){content, count, bits};
}

/* As much as fits the frame of a piece that has just been counted as sent. */
static drt_evidence random_evidence(stream_controller *controller, const drt_piece *piece) {
    drt_evidence evidence = {0};
    uint64_t first = controller->sent[DRT_MEASUREMENTS] - piece->count;
    for (uint16_t bit = 0; bit < piece->count && piece->count <= DRT_MAX_PIECE_BITS_WITH_DOUBTS; bit++) {
        if (!controller->test->takes_doubt[first + bit] || evidence.herald_count == DRT_MAX_HERALDS ||
            evidence.herald_count + evidence.doubt_count + 2 > DRT_MAX_DOUBTS) {
            continue;
        }
        if (!random_below(&controller->random, 16)) {
            evidence.heralds[evidence.herald_count++] = bit;
        }
        if (random_below(&controller->random, 2)) {
            evidence.doubts[evidence.doubt_count++] =
                (drt_doubt){bit, (uint8_t)random_word(&controller->random)};
        }
    }
    return evidence;
}

size_t stream_next_frame(stream_controller *controller, uint8_t frame[DRT_MAX_REQUEST_BYTES]) {
    const test_experiment *test = controller->test;
    drt_request request = {.block = controller->id, .sequence = controller->sequence++};
    uint8_t bits[DRT_MAX_PIECE_BITS / 8] = {0};
    drt_piece piece = {0};
    drt_evidence evidence;
    bool lacks_sweep_bits = controller->sent[DRT_SWEEP_BITS] < experiment_bits(test, DRT_SWEEP_BITS);
    uint32_t content = controller->turn % 2 ? DRT_DETECTORS
                       : lacks_sweep_bits   ? DRT_SWEEP_BITS
                                            : DRT_MEASUREMENTS;
    if (!request.sequence) {
        request.kind = DRT_REQUEST_OPEN_STREAM;
        request.fingerprint = random_below(&controller->random, 2) ? test->experiment.fingerprint : 0;
    } else if (controller->sent[content] < experiment_bits(test, content)) {
        request.kind = DRT_REQUEST_PIECE;
        piece = next_piece(controller, content, bits);
        if (controller->sends_evidence && content == DRT_MEASUREMENTS) {
            evidence = random_evidence(controller, &piece);
            request.evidence = &evidence;
        }
    } else {
        request.kind = DRT_REQUEST_OBSERVABLES;
        memset(controller->sent, 0, sizeof controller->sent);
        controller->turn++;
    }
    return drt_encode_stream_request(&request, &piece, frame);
}
