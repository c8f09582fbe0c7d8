/* Written by `chainsketch plan`: the compact profile, for keys of 12 bits and 8 spikes.
 * It runs in the window mode, with 8-bit counters. */
#ifndef CHAINSKETCH_HEADER_PLAN
#define CHAINSKETCH_HEADER_PLAN

#include <chainsketch.h>

#define PLAN_LAST_KEY 0xfffu

/* The memory to supply: static uint32_t memory[PLAN_MEMORY_WORDS]; */
#define PLAN_MEMORY_BYTES 1134
#define PLAN_MEMORY_WORDS 284

static const uint32_t plan_words[] = {
    1, 0, 12, 8, 1, 0, 1, 0, 4, 52, 4, 8, 0,
};

static const chainsketch_plan plan = {
    plan_words, 13, &chainsketch_window_compact8, 250,
};

#endif
