/* Replays a recording from flash, checks every reply, and reports what the engine needed.
 * The build defines RECORDING, a path; HISTORY; and FLASH_LIMIT and RAM_LIMIT, or 0 for no limit. */
#include "board.h"
#include "recording.h"

#define BLOCKS 4

/* From `decoder-rt table --c-array`. */
extern const uint64_t drt_image_data[];
extern const size_t drt_image_bytes;

__asm__(".pushsection .recording, \"a\"\n.incbin \"" RECORDING "\"\n.popsection");

static void print_row(size_t number, const char *label) {
    char digits[] = "            ";
    for (size_t at = sizeof digits - 4, first = at; number || at == first; number /= 10) {
        digits[at--] = (char)('0' + number % 10);
    }
    board_print(digits);
    board_print(label);
    board_print("\n");
}

static int fail(const char *reason) {
    board_print(reason);
    board_print("\n");
    return 1;
}

static size_t span(const void *start, const void *end) {
    return (uintptr_t)end - (uintptr_t)start;
}

static size_t storage_for(drt_settings settings, uint32_t blocks) {
    size_t bytes = 0;
    settings.max_blocks = blocks;
    drt_engine_size(drt_image_data, drt_image_bytes, &settings, &bytes);
    return bytes;
}

static int report_sizes(const drt_settings *settings) {
    size_t stack = board_peak_stack_bytes(), flash = span(flash_start, program_end);
    size_t block = (storage_for(*settings, 128) - storage_for(*settings, 64)) / 64;
    size_t engine = storage_for(*settings, 1) - block + span(data_start, free_ram_start);
    size_t ram = engine + block + stack, flash_limit = FLASH_LIMIT, ram_limit = RAM_LIMIT;
    print_row(flash, "bytes of flash, without the recording");
    print_row(drt_image_bytes, "  of them the decoder image");
    print_row(engine, "bytes of RAM for the engine");
    print_row(block, "bytes of RAM for each block");
    print_row(stack, "bytes of stack at the peak");
    print_row(ram, "bytes of RAM in all, with one block");
    if ((flash_limit && flash > flash_limit) || (ram_limit && ram > ram_limit)) {
        print_row(flash_limit, "bytes of flash allowed");
        print_row(ram_limit, "bytes of RAM allowed");
        return fail("The firmware is too large.");
    }
    return 0;
}

int main(void) {
    drt_settings settings = {.max_blocks = BLOCKS, .history = HISTORY};
    size_t storage_bytes = storage_for(settings, BLOCKS), free_bytes = span(free_ram_start, free_ram_end);
    drt_engine *engine;
    drt_status status = drt_engine_init(drt_image_data, drt_image_bytes, &settings, free_ram_start,
                                        storage_bytes < free_bytes ? storage_bytes : free_bytes, &engine);
    if (status != DRT_OK) {
        return fail(drt_status_message(status));
    }

    drt_recording recording;
    drt_record record;
    uint8_t reply[DRT_MAX_REPLY_BYTES];
    size_t reply_bytes;
    drt_recording_status outcome =
        drt_recording_open(recording_start, span(recording_start, recording_end), &recording);
    if (outcome == DRT_RECORDING_OK) {
        outcome = drt_recording_replay(&recording, engine, UINT64_MAX, &record, reply, &reply_bytes);
    }
    if (outcome != DRT_RECORDING_END || !recording.records) {
        print_row((size_t)recording.records, "records read");
        return fail(outcome == DRT_RECORDING_DIFFERS ? "The reply to the last differs."
                                                     : "The recording is empty or damaged.");
    }
    print_row((size_t)recording.records, "replies, all identical");
    return report_sizes(&settings);
}
