/* For a Raspberry Pi Pico, with nothing wired: which readings does the chip's temperature sensor
 * give most often? It sends a window every two seconds over the Pico's USB port.
 *
 *     cmake -S . -B build -DPICO_SDK_PATH=/path/to/pico-sdk && cmake --build build
 *     (copy build/temperature.uf2 to the Pico)
 *     chainsketch listen
 *
 * plan.h was written by:
 *
 *     chainsketch plan --bits 12 --spikes 16 -o plan.h */
#include <chainsketch.h>

#include "hardware/adc.h"
#include "pico/rand.h"
#include "pico/stdlib.h"
#include "plan.h"

enum { TEMPERATURE_INPUT = 4 };

static chainsketch encoder;
static uint32_t memory[PLAN_MEMORY_WORDS];

/* Frames are binary, so line feeds must not be translated. */
static size_t write_bytes(void *context, const uint8_t *data, size_t size) {
    (void)context;
    stdio_put_string((const char *)data, (int)size, false, false);
    return size;
}

static int read_byte(void *context) {
    (void)context;
    return getchar_timeout_us(0); /* negative if there is none */
}

static uint32_t milliseconds(void *context) {
    (void)context;
    return to_ms_since_boot(get_absolute_time());
}

int main(void) {
    stdio_init_all();
    adc_init();
    adc_set_temp_sensor_enabled(true);
    adc_select_input(TEMPERATURE_INPUT);

    const chainsketch_link link = {write_bytes, read_byte, milliseconds, NULL, NULL};
    const chainsketch_options options = {.period_ms = 2000, .boot = get_rand_32()};
    if (chainsketch_init(&encoder, &plan, &link, &options, memory, sizeof memory) != CHAINSKETCH_OK)
        panic("chainsketch could not start");

    for (;;) {
        chainsketch_update(&encoder, adc_read(), 1);
        chainsketch_poll(&encoder);
        sleep_ms(1);
    }
}
