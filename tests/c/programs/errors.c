/* Each mistake in a program returns its code, and changes nothing. Prints "passed". */
#include <assert.h>
#include <chainsketch.h>
#include <stdio.h>
#include <string.h>

#include "console.h"

enum { WORDS = 13, MEMORY_WORDS = 2000 };

static const uint32_t words[WORDS] = {1, 0, 12, 4, 7, 0, 1, 0, 3, 12, 4, 4, 0};
static const chainsketch_plan plan = {words, WORDS, &chainsketch_window_compact16, 250};
static const chainsketch_options one_way = {.boot = 1, .one_way = true};

static chainsketch encoder;
static uint32_t memory[MEMORY_WORDS], state;
static unsigned writes;

static size_t write_and_call_back(void *context, const uint8_t *data, size_t size) {
    (void)data;
    assert(chainsketch_update(context, 1, 1) == CHAINSKETCH_BUSY);
    assert(chainsketch_poll(context) == CHAINSKETCH_BUSY);
    assert(chainsketch_close(context) == CHAINSKETCH_BUSY);
    writes++;
    return size;
}

static const chainsketch_link link = {write_and_call_back, NULL, no_time, NULL, &encoder};

static chainsketch_status start(const chainsketch_plan *chosen) {
    return chainsketch_init(&encoder, chosen, &link, &one_way, memory, sizeof memory);
}

static void check_arguments(void) {
    const chainsketch_status bad = CHAINSKETCH_BAD_ARGUMENT;
    const chainsketch_options no_boot = {.one_way = true};
    const chainsketch_link no_write = {.milliseconds = no_time}, no_clock = {.write = print_frame};
    const size_t size = sizeof memory;
    assert(chainsketch_poll(&encoder) == bad && chainsketch_flush(NULL) == bad);
    assert(chainsketch_init(NULL, &plan, &link, &one_way, memory, size) == bad);
    assert(start(NULL) == bad);
    assert(start(&(chainsketch_plan){NULL, WORDS, plan.mode, 250}) == bad);
    assert(start(&(chainsketch_plan){words, WORDS, NULL, 250}) == bad);
    assert(chainsketch_init(&encoder, &plan, NULL, &one_way, memory, size) == bad);
    assert(chainsketch_init(&encoder, &plan, &no_write, &one_way, memory, size) == bad);
    assert(chainsketch_init(&encoder, &plan, &no_clock, &one_way, memory, size) == bad);
    assert(chainsketch_init(&encoder, &plan, &link, NULL, memory, size) == bad);
    assert(chainsketch_init(&encoder, &plan, &link, &one_way, NULL, size) == bad);
    assert(chainsketch_init(&encoder, &plan, &link, &no_boot, memory, size) ==
           CHAINSKETCH_NEEDS_BOOT);
    assert(start(&(chainsketch_plan){words, WORDS, plan.mode, 60}) == CHAINSKETCH_TOO_SMALL);
    assert(chainsketch_update(&encoder, 1, 1) == bad && chainsketch_end_window(&encoder) == bad);
}

static void check_updates(void) {
    static uint32_t before[MEMORY_WORDS];
    const uint8_t bytes[9] = {0x10, 0x00};
    assert(start(&plan) == CHAINSKETCH_OK);
    memcpy(before, memory, sizeof memory);
    assert(chainsketch_update(&encoder, 4096, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(chainsketch_update(&encoder, UINT64_C(1) << 32, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(chainsketch_update_bytes(&encoder, bytes, 2, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(chainsketch_update_bytes(&encoder, bytes, 0, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(chainsketch_update_bytes(&encoder, bytes, 9, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(chainsketch_update_bytes(&encoder, NULL, 1, 1) == CHAINSKETCH_BAD_ARGUMENT);
    assert(!memcmp(before, memory, sizeof memory));
    assert(chainsketch_update(&encoder, 4095, 1) == CHAINSKETCH_OK);
    assert(chainsketch_close(&encoder) == CHAINSKETCH_OK && writes == 1);
    assert(chainsketch_update(&encoder, 1, 1) == CHAINSKETCH_CLOSED);
    assert(chainsketch_flush(&encoder) == CHAINSKETCH_OK && writes == 1);
}

static void check_plans(void) {
    const uint32_t changes[][2] = {
        {CSK_VERSION, 2}, {CSK_PROFILE, CSK_EXACT}, {CSK_PROFILE, 4}, {CSK_BITS, 0}, {CSK_BITS, 65},
        {CSK_BASIS, 1},   {8, 0},  {8, 13},         {9, UINT32_MAX},  {9, 1u << 22}, {10, 1},
        {12, 31},
    };
    for (size_t i = 0; i < sizeof changes / sizeof *changes; i++) {
        uint32_t changed[WORDS];
        memcpy(changed, words, sizeof words);
        changed[changes[i][0]] = changes[i][1];
        assert(start(&(chainsketch_plan){changed, WORDS, plan.mode, 250}) == CHAINSKETCH_BAD_PLAN);
    }
    for (size_t count = 0; count < WORDS; count++)
        assert(start(&(chainsketch_plan){words, count, plan.mode, 250}) == CHAINSKETCH_BAD_PLAN);
    assert(start(&(chainsketch_plan){words, WORDS, plan.mode, 8193}) == CHAINSKETCH_BAD_PLAN);
}

static uint32_t draw(uint32_t limit) { return csk_mix(state += UINT32_C(0x9E3779B9)) % limit; }

/* A plan with random words is refused, or else runs inside its memory, as the sanitizers check. */
static void check_random_plans(void) {
    const chainsketch_mode *const modes[] = {
        &chainsketch_window_compact8, &chainsketch_window_compact32, &chainsketch_window_exact,
        &chainsketch_window_powersum, &chainsketch_stream_compact,   &chainsketch_stream_exact,
        &chainsketch_stream_powersum,
    };
    unsigned accepted = 0;
    for (unsigned round = 0; round < 40000; round++) {
        uint32_t random[18] = {1 + draw(2), draw(4), draw(66), 4, draw(UINT32_MAX), 0, 1, 0};
        for (size_t i = CSK_FIRST_PASS; i < 18; i++) random[i] = draw(draw(30) ? 9 : UINT32_MAX);
        if (!draw(3)) random[9] = random[8];
        const chainsketch_plan drawn = {random, draw(4) ? 13 : 18, modes[draw(7)], draw(700)};
        if (start(&drawn) != CHAINSKETCH_OK) continue;
        accepted++;
        for (unsigned i = 0; i < 4; i++)
            assert(!chainsketch_update(&encoder, draw(2), (int32_t)(draw(UINT32_MAX) >> draw(32))));
        assert(chainsketch_close(&encoder) == CHAINSKETCH_OK);
    }
    assert(accepted > 1000);
}

void run(void) {
    check_arguments();
    check_updates();
    check_plans();
    check_random_plans();
    puts("passed");
}
