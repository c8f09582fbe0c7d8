/* Runs an AVR program at 16 MHz, with its UART on standard input and output:
 *
 *     simavr atmega328p program.elf
 *
 * What the program writes to the register GPIOR1 is printed too, with the cycle count after each
 * '@'. Once it uses the UART, it runs no faster than a real board would. It ends when the program
 * sleeps with interrupts off. */
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { HERTZ = 16000000, GPIOR1 = 0x4A, SERVICE_US = 1000 };

static bool uart_used, uart_full;
static FILE *output;

static void print_character(avr_t *avr, avr_io_addr_t address, uint8_t character, void *unused) {
    fputc(character, output);
    if (character == '@') fprintf(output, "%llu\n", (unsigned long long)avr->cycle);
}

static void transmit(avr_irq_t *irq, uint32_t byte, void *unused) {
    uart_used = true;
    fputc((int)byte, output);
}

static void note_room(avr_irq_t *irq, uint32_t value, void *full) { uart_full = full && value; }

static avr_irq_t *uart(avr_t *avr, int signal) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), signal);
}

static long long real_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

static avr_cycle_count_t serve_uart(avr_t *avr, avr_cycle_count_t when, void *unused) {
    static long long last_us;
    if (uart_used) {
        fflush(output);
        long long early_us = last_us + SERVICE_US - real_us();
        if (early_us > 0) usleep((useconds_t)early_us);
        last_us = real_us();
        struct pollfd input = {STDIN_FILENO, POLLIN, 0};
        uint8_t byte;
        while (!uart_full && poll(&input, 1, 0) > 0 && read(STDIN_FILENO, &byte, 1) == 1)
            avr_raise_irq(uart(avr, UART_IRQ_INPUT), byte);
    }
    return when + HERTZ / 1000000 * SERVICE_US;
}

int main(int count, char **arguments) {
    /* The library prints its own messages, which must not mix with the program's output. */
    output = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);

    static elf_firmware_t firmware;
    avr_t *avr = count == 3 ? avr_make_mcu_by_name(arguments[1]) : NULL;
    if (!avr || elf_read_firmware(arguments[2], &firmware)) return 2;
    firmware.frequency = HERTZ;
    avr_init(avr);
    avr_load_firmware(avr, &firmware);

    uint32_t no_flags = 0; /* neither echo the UART, nor sleep when the program polls it */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUTPUT), transmit, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XON), note_room, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XOFF), note_room, &uart_full);
    avr_register_io_write(avr, GPIOR1, print_character, NULL);
    avr_cycle_timer_register_usec(avr, SERVICE_US, serve_uart, NULL);

    int state;
    do {
        state = avr_run(avr);
    } while (state != cpu_Done && state != cpu_Crashed);
    return state == cpu_Crashed;
}
