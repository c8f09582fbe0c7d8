/* How a test or benchmark of the C library prints, on a host or an emulated processor. */
#ifndef CONSOLE_H
#define CONSOLE_H

#include <stddef.h>
#include <stdint.h>

/* The program. It returns to stop the emulator. */
void run(void);

/* An emulator that counts cycles prints the count after each '@'. */
void print_character(char character);

/* These suit a `chainsketch_link`. A frame is printed as a line of hex. The clock stands still. */
size_t print_frame(void *context, const uint8_t *data, size_t size);
uint32_t no_time(void *context);

#endif
