/* Random updates through the native module's cache must give what 64-bit sums give, and must be
 * refused only if a counter would overflow. Prints how many were taken and refused. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "console.h"

static unsigned size; /* of a counter */

#define CSK_SIZE size
#define CSK_LOCATE csk_locate_rows
#define CSK_ADD (size == 2 ? csk_bits16_add : csk_bits32_add)
#define CSK_FITS (size == 2 ? csk_bits16_fits : csk_bits32_fits)
#include "kernel/cache.h"

enum { ROUNDS = 60, UPDATES = 1500, PLAN_WORDS = 13 };

static uint32_t state;
static unsigned long taken, refused;

static uint32_t draw(void) { return csk_mix(state += UINT32_C(0x9E3779B9)); }

/* Whether the update fits the sums. With `keep`, it is also added to them. */
static bool add_to_sums(const csk_kernel *kernel, int32_t value, int64_t *sums, int64_t limit,
                        bool keep) {
    bool fits = value >= -limit && value < limit;
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        size_t place = kernel->touched[trial] - kernel->first;
        for (unsigned i = 0; place < kernel->held && i < kernel->width; i++) {
            if (!csk_bits_has(kernel, i)) continue;
            int64_t *sum = sums + place * kernel->width + i;
            fits &= *sum + value >= -limit && *sum + value < limit;
            if (keep) *sum += value;
        }
    }
    return fits;
}

static void run_round(void) {
    size = draw() % 2 ? 2 : 4;
    uint32_t bits = 1 + draw() % 64, trials = 1 + draw() % 9, rows = trials + draw() % 30;
    uint32_t seed = draw(), terms = 2 + draw() % 4;
    const uint32_t plan[PLAN_WORDS] = {1, 0, bits, 4, seed, 0, 1, 0, trials, rows, terms};
    csk_cache cache = {.slot_count = 1 + draw() % 48, .slot_words = bits > 32 ? 3 : 2};
    csk_kernel *kernel = &cache.kernel;
    uint32_t *tables = calloc(csk_shape(kernel, plan, PLAN_WORDS, CSK_COMPACT, size), 4);
    csk_init_trials(kernel, plan, PLAN_WORDS, tables);
    kernel->first = draw() % 2 ? draw() % rows : 0;
    kernel->held = 1 + draw() % (rows - kernel->first);
    size_t count = kernel->held * kernel->width;
    kernel->bank = calloc(count, size);
    cache.slots = calloc(cache.slot_count * cache.slot_words, 4);
    int64_t *sums = calloc(count, sizeof *sums), limit = INT64_C(1) << (8 * size - 1);

    unsigned shift = 32 - 8 * size + draw() % 12;
    for (unsigned i = 0; i < UPDATES; i++) {
        uint64_t key = (draw() % 100 * UINT64_C(0x9E3779B97F4A7C15)) >> (64 - bits);
        int32_t value = (int32_t)draw() / (draw() % 50 ? INT32_C(1) << shift : 1);
        bool took = csk_cache_add(&cache, (uint32_t)key, (uint32_t)(key >> 32), value);
        csk_locate_rows(kernel, (uint32_t)key, (uint32_t)(key >> 32));
        assert(took == add_to_sums(kernel, value, sums, limit, took));
        ++*(took ? &taken : &refused);
    }
    csk_cache_settle(&cache);
    for (size_t i = 0; i < count; i++) assert(csk_load(kernel->bank, size, i) == sums[i]);
    free(sums);
    free(cache.slots);
    free(kernel->bank);
    free(tables);
}

void run(void) {
    for (unsigned round = 0; round < ROUNDS; round++) run_round();
    printf("%lu %lu\n", taken, refused);
}
