/* A bare program for any Cortex-M with 16 KB of RAM. FLASH_START is given to the linker. */
ENTRY(reset)
SECTIONS {
    .text FLASH_START : { KEEP(*(.vectors)) *(.text* .rodata*) }
    .ARM.exidx : { *(.ARM.exidx*) }
    data_image = ALIGN(8);
    . = 0x20000000;
    .data . : AT(data_image) { data_start = .; *(.data*) data_end = .; }
    .bss . : { *(.bss* COMMON) zeros_end = .; }
    stack_top = 0x20004000;
    ASSERT(zeros_end + 1024 <= stack_top, "the program leaves no room for a stack")
}
