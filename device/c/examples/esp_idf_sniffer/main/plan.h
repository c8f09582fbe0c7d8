/* Written by `chainsketch plan`: the compact profile, for keys of 48 bits and 32 spikes.
 * It runs in the window mode, with 16-bit counters. */
#ifndef CHAINSKETCH_HEADER_PLAN
#define CHAINSKETCH_HEADER_PLAN

#include <chainsketch.h>

#define PLAN_LAST_KEY 0xffffffffffffu

/* The memory to supply: static uint32_t memory[PLAN_MEMORY_WORDS]; */
#define PLAN_MEMORY_BYTES 13086
#define PLAN_MEMORY_WORDS 3272

static const uint32_t plan_words[] = {
    1, 0, 48, 32, 1, 0, 1, 4, 4, 128, 4, 32, 0,
};

static const chainsketch_plan plan = {
    plan_words, 13, &chainsketch_window_compact16, 250,
};

#endif
