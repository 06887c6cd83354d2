/* QEMU's mps2-an386. The stack lies lowest, so that an overflow is a fault. */
MEMORY {
    flash (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    ram (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(board_reset)

SECTIONS {
    .text : { flash_start = .; KEEP(*(.vectors)) *(.text*) *(.rodata*) } > flash
    .ARM.exidx : { *(.ARM.exidx*) } > flash
    .stack (NOLOAD) : { stack_bottom = .; . += 128K; stack_top = .; } > ram
    .data : { data_start = .; *(.data*) } > ram AT > flash
    data_in_flash = LOADADDR(.data);
    program_end = data_in_flash + SIZEOF(.data);
    .bss (NOLOAD) : { bss_start = .; *(.bss*) *(COMMON) free_ram_start = .; } > ram AT > ram
    free_ram_end = ORIGIN(ram) + LENGTH(ram);
    .recording : { recording_start = .; KEEP(*(.recording)) recording_end = .; } > flash
}
