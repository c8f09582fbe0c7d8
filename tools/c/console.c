#include "console.h"

#if defined(__AVR__)
#include <avr/io.h>

void print_character(char character) { GPIOR1 = (uint8_t)character; } /* simavr.c watches it */

int main(void) {
    run();
    __asm__ volatile("cli\n sleep");
}

#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#include <string.h>

enum { WRITE_CHARACTER = 0x03, EXIT = 0x18, EXIT_NORMALLY = 0x20026 }; /* of Arm's semihosting */

extern char data_image[], data_start[], data_end[], zeros_end[], stack_top[]; /* cortex_m.ld */

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print_character(char character) { semihost(WRITE_CHARACTER, (uintptr_t)&character); }

void reset(void) {
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(data_end, 0, (size_t)(zeros_end - data_end));
    run();
    semihost(EXIT, EXIT_NORMALLY);
}

static void fault(void) { semihost(EXIT, 0); }

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {reset, fault, fault}};

#else
#include <stdio.h>

void print_character(char character) { putchar(character); }

int main(void) { run(); }
#endif

static char hex_digit(uint8_t number) { return (char)(number + (number < 10 ? '0' : 'a' - 10)); }

size_t print_frame(void *context, const uint8_t *data, size_t size) {
    (void)context;
    for (size_t i = 0; i < size; i++) {
        print_character(hex_digit(data[i] >> 4));
        print_character(hex_digit(data[i] & 15));
    }
    print_character('\n');
    return size;
}

uint32_t no_time(void *context) {
    (void)context;
    return 0;
}
