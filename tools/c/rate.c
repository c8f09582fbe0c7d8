/* What `tools/benchmark c_library` runs: UPDATES updates of distinct keys, between two readings of
 * the cycle count, and then a flush. It is built with a plan.h. */
#include "console.h"
#include "plan.h"

#define KEY_STEP UINT64_C(0x9E3779B97F4A7C15)

static chainsketch encoder;
static uint32_t memory[PLAN_MEMORY_WORDS];

void run(void) {
    const chainsketch_link link = {.write = print_frame, .milliseconds = no_time};
    const chainsketch_options options = {.boot = 1, .one_way = true};
    chainsketch_init(&encoder, &plan, &link, &options, memory, sizeof memory);
    uint64_t key = 0;
    print_character('@');
    for (unsigned i = 0; i < UPDATES; i++, key += KEY_STEP)
        chainsketch_update(&encoder, key & PLAN_LAST_KEY, 1);
    print_character('@');
    chainsketch_close(&encoder);
}
