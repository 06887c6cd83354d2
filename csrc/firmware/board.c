#include "board.h"

#include <string.h>

#define UNUSED_STACK UINT32_C(0x5AC3E1D7)
#define STACK_MARGIN_WORDS 16

enum { SYS_WRITE0 = 0x04, SYS_EXIT = 0x18, EXIT_NORMALLY = 0x20026, EXIT_WITH_ERROR = 0x20023 };

extern uint32_t stack_bottom[], stack_top[];
extern const uint8_t data_in_flash[];
extern uint8_t bss_start[];

_Noreturn void board_reset(void);

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static _Noreturn void leave(int status) {
    for (;;) {
        semihost(SYS_EXIT, status ? EXIT_WITH_ERROR : EXIT_NORMALLY);
    }
}

void board_print(const char *text) {
    semihost(SYS_WRITE0, (uintptr_t)text);
}

size_t board_peak_stack_bytes(void) {
    const uint32_t *word = stack_bottom;
    while (*word == UNUSED_STACK) {
        word++;
    }
    return (uintptr_t)stack_top - (uintptr_t)word;
}

/* The MPS2 has RAM where a microcontroller has flash, so the MPU makes a write to it a fault. */
static void protect_flash(void) {
    enum { CONTROL, REGION, BASE, ATTRIBUTES };
    enum { ENABLE = 1, DEFAULT_MAP = 4, READ_ONLY = 6 << 24, NORMAL_MEMORY = 1 << 17, SIZE_4_MB = 21 << 1 };
    volatile uint32_t *mpu = (volatile uint32_t *)0xE000ED94;
    mpu[REGION] = 0;
    mpu[BASE] = (uintptr_t)flash_start;
    mpu[ATTRIBUTES] = READ_ONLY | NORMAL_MEMORY | SIZE_4_MB | ENABLE;
    mpu[CONTROL] = DEFAULT_MAP | ENABLE;
    __asm__ volatile("dsb; isb" ::: "memory");
}

void board_reset(void) {
    protect_flash();
    memcpy(data_start, data_in_flash, (uintptr_t)bss_start - (uintptr_t)data_start);
    memset(bss_start, 0, (uintptr_t)free_ram_start - (uintptr_t)bss_start);
    for (volatile uint32_t *word = stack_bottom; word + STACK_MARGIN_WORDS < stack_top; word++) {
        *word = UNUSED_STACK;
    }
    leave(main());
}

static _Noreturn void fault(void) {
    board_print("The processor took a fault.\n");
    leave(1);
}

/* The faults that are not listed are disabled, and so become hard faults. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable_interrupt)(void), (*hard_fault)(void);
} vectors = {stack_top, board_reset, fault, fault};
