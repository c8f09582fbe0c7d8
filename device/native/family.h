/* The profiles that one build of the module serves. A board's heap holds only the build it uses. */
#ifndef CHAINSKETCH_FAMILY_H
#define CHAINSKETCH_FAMILY_H

#include "kernel/cache.h"

/* Each family has:
 * family_words  the words of memory that it needs, given what `csk_init` returned
 * family_init   to set up the kernel in that memory
 * family_work   the cost of adding one update to the bank, in units of about 25 processor cycles
 * family_hold   to choose the cache's functions for a bank
 * FAMILY_LOCATE and FAMILY_COLUMN */

#if defined(FAMILY_BITS)

#define FAMILY_LOCATE csk_locate_rows
#define FAMILY_COLUMN csk_bits_column
#define family_init csk_init_trials

static size_t family_words(const csk_kernel *kernel, size_t tables) {
    return tables + kernel->width;
}

static size_t family_work(const csk_kernel *kernel, size_t tables) {
    return tables + kernel->trials * kernel->width / 4;
}

static void family_hold(csk_cache *cache, bool wraps) {
    cache->add = cache->size == 2 ? csk_bits16_add : csk_bits32_add;
    cache->fits = wraps ? NULL : cache->size == 2 ? csk_bits16_fits : csk_bits32_fits;
}

#elif defined(FAMILY_EXACT)

#define FAMILY_LOCATE csk_locate_rows
#define FAMILY_COLUMN csk_exact_column

static size_t family_words(const csk_kernel *kernel, size_t tables) {
    return tables + CSK_EXACT_WORDS;
}

static void family_init(csk_kernel *kernel, const uint32_t *plan, size_t words, uint32_t *memory) {
    csk_init_trials(kernel, plan, words, memory);
    csk_exact_init(kernel);
}

static size_t family_work(const csk_kernel *kernel, size_t tables) {
    return tables + 10 * kernel->trials + 40;
}

static void family_hold(csk_cache *cache, bool wraps) { cache->add = csk_exact_add; }

#elif defined(FAMILY_POWERSUM)

#define FAMILY_LOCATE csk_scramble
#define FAMILY_COLUMN csk_powersum_column

static size_t family_words(const csk_kernel *kernel, size_t tables) { return CSK_POWERSUM_WORDS; }

static void family_init(csk_kernel *kernel, const uint32_t *plan, size_t words, uint32_t *memory) {
    csk_powersum_init(kernel, plan, memory);
}

static size_t family_work(const csk_kernel *kernel, size_t tables) { return 60 * kernel->rows; }

static void family_hold(csk_cache *cache, bool wraps) { cache->add = csk_powersum_add; }

#endif

#endif
