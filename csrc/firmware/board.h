/* The little that the firmware needs of a Cortex-M board. board.c has it for QEMU's MPS2, by semihosting. */
#ifndef DRT_BOARD_H
#define DRT_BOARD_H

#include <stddef.h>
#include <stdint.h>

/* From board.ld. */
extern const uint8_t flash_start[], program_end[], recording_start[], recording_end[];
extern uint8_t data_start[], free_ram_start[], free_ram_end[];

/* Runs with flash read-only. Its result is QEMU's exit status. */
int main(void);

void board_print(const char *text);

/* The most stack used since reset. */
size_t board_peak_stack_bytes(void);

#endif
