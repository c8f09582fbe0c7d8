/* The profiles that one build of the module serves. A board's heap holds only the build it uses. */
#ifndef CHAINSKETCH_FAMILY_H
#define CHAINSKETCH_FAMILY_H

#include "kernel/cache.h"

/* FAMILY_WORK is the cost of adding one update to the bank, in units of about 25 processor cycles.
 * `words` is the size of the kernel's tables. `family_hold` chooses the functions for a bank. */

#if defined(FAMILY_BITS)

#define FAMILY_INIT csk_init_trials
#define FAMILY_LOCATE csk_locate_rows
#define FAMILY_COLUMN csk_bits_column
#define FAMILY_WORK(kernel, words) ((words) + (kernel).trials * (kernel).width / 4)

static void family_hold(csk_cache *cache, bool wraps) {
    cache->add = cache->size == 2 ? csk_bits16_add : csk_bits32_add;
    cache->fits = wraps ? NULL : cache->size == 2 ? csk_bits16_fits : csk_bits32_fits;
}

#elif defined(FAMILY_EXACT)

#define FAMILY_INIT csk_exact_init
#define FAMILY_LOCATE csk_locate_rows
#define FAMILY_COLUMN csk_exact_column
#define FAMILY_WORK(kernel, words) ((words) + 10 * (kernel).trials + 40)

static void family_hold(csk_cache *cache, bool wraps) { cache->add = csk_exact_add; }

#elif defined(FAMILY_POWERSUM)

#define FAMILY_INIT csk_powersum_init
#define FAMILY_LOCATE csk_scramble
#define FAMILY_COLUMN csk_powersum_column
#define FAMILY_WORK(kernel, words) (50 * (kernel).rows)

static void family_hold(csk_cache *cache, bool wraps) { cache->add = csk_powersum_add; }

#endif

#endif
