/* Written by `chainsketch plan`: the compact profile, for keys of 12 bits and 16 spikes.
 * It runs in the window mode, with 32-bit counters. */
#ifndef CHAINSKETCH_HEADER_PLAN
#define CHAINSKETCH_HEADER_PLAN

#include <chainsketch.h>

#define PLAN_LAST_KEY 0xfffu

/* The memory to supply: static uint32_t memory[PLAN_MEMORY_WORDS]; */
#define PLAN_MEMORY_BYTES 5486
#define PLAN_MEMORY_WORDS 1372

static const uint32_t plan_words[] = {
    1, 0, 12, 16, 1, 0, 1, 0, 4, 96, 4, 16, 0,
};

static const chainsketch_plan plan = {
    plan_words, 13, &chainsketch_window_compact32, 250,
};

#endif
