/* From a key to its row in each trial (shared/hash.md). */
#include "fields.h"
#include "kernel.h"
#include "thumb1.h"

enum { ATTEMPTS = 16 };

/* A trial's table is its length in bytes up to the tail, its polynomial, and the tail. */
enum { LENGTH, POLYNOMIAL };
enum {
    BOUND, /* a hash from here up is unusual: it may be rejected, or the trial is tapered */
    BUCKETS,
    RECIPROCAL,         /* 2^32 / buckets, unless the bound is 0 */
    TAPER = RECIPROCAL, /* if the bound is 0 */
    END_ROW,
    TAIL_WORDS
};

static CSK_ALWAYS_INLINE uint32_t *tail_of(uint32_t *table) {
    return (uint32_t *)(void *)((uint8_t *)table + table[LENGTH]);
}

static CSK_ALWAYS_INLINE size_t terms_of(const uint32_t *table) {
    return (size_t)table[LENGTH] / 4 - (POLYNOMIAL + CSK_FOLD_WORDS);
}

uint32_t csk_mix(uint32_t x) {
    x = (x ^ x >> 15) * UINT32_C(0x2C1B3C6D);
    x = (x ^ x >> 12) * UINT32_C(0x297A2D39);
    return x ^ x >> 15;
}

CSK_SMALL_ON_AVR uint32_t csk_word(const csk_kernel *kernel, uint32_t stream, uint32_t index) {
    return csk_mix(csk_mix(kernel->seed + stream) + UINT32_C(0x1E3779B9) * (index + 1));
}

static CSK_ALWAYS_INLINE unsigned touched_words(const csk_kernel *kernel) {
    return (kernel->trials + CSK_GROUP - 1) / CSK_GROUP * CSK_GROUP;
}

uint32_t csk_shape(csk_kernel *kernel, const uint32_t *plan, size_t plan_words, unsigned profile,
                   unsigned size) {
    unsigned bits = kernel->bits = (unsigned)plan[CSK_BITS];
    kernel->mask = UINT32_MAX >> ((0 - bits) & 31);
    kernel->seed = csk_mix(plan[CSK_SEED]);
    for (unsigned i = 0; i < 3; i++) kernel->scramble[i] = csk_word(kernel, 0, i) | (i != 0);

    uint32_t words = 0; /* of the tables */
    kernel->rows = kernel->trials = 0;
    for (const uint32_t *pass = plan + CSK_FIRST_PASS; pass < plan + plan_words;
         pass += CSK_PASS_WORDS) {
        kernel->trials += (unsigned)pass[CSK_TRIALS];
        kernel->rows += pass[CSK_ROWS];
        words += pass[CSK_TRIALS] * (POLYNOMIAL + CSK_FOLD_WORDS + TAIL_WORDS);
        words += pass[CSK_TRIALS] * pass[CSK_INDEPENDENCE];
    }
    words += touched_words(kernel);

    kernel->width = 6;
    if (profile == CSK_POWERSUM) return CSK_POWERSUM_WORDS;
    if (profile == CSK_EXACT) {
        if (bits <= 32) kernel->width = 4;
        return words + CSK_EXACT_WORDS;
    }
    kernel->width = bits + 1;
    return words + (kernel->width * size + 3) / 4;
}

/* Only set-up divides. This loop is far smaller than the routine that the compiler would link on a
 * processor with no divider. The divisor is below 2^31. */
static CSK_NEVER_INLINE uint32_t divide(uint32_t dividend, uint32_t divisor) {
    uint32_t remainder = 0;
    for (unsigned step = 0; step < 32; step++) {
        remainder = remainder << 1 | dividend >> 31;
        dividend <<= 1;
        if (remainder >= divisor) {
            remainder -= divisor;
            dividend++;
        }
    }
    return dividend;
}

void csk_expand(const csk_kernel *kernel, uint32_t stream, uint32_t *polynomial, size_t terms) {
    for (size_t i = 0; i < CSK_FOLD_WORDS + terms; i++)
        polynomial[i] = csk_word(kernel, stream, (uint32_t)i) >> 1;
}

static CSK_NEVER_INLINE void expand_trial(const csk_kernel *kernel, uint32_t *table, unsigned trial,
                                          unsigned attempt) {
    csk_expand(kernel, ATTEMPTS * (trial + 1) + attempt, table + POLYNOMIAL, terms_of(table));
}

void csk_init_trials(csk_kernel *kernel, const uint32_t *plan, size_t plan_words,
                     uint32_t *memory) {
    kernel->touched = memory;
    for (unsigned i = touched_words(kernel); i; i--) *memory++ = UINT32_MAX;
    uint32_t *table = kernel->tables = memory;
    uint32_t row = 0;
    unsigned trial = 0;
    for (const uint32_t *pass = plan + CSK_FIRST_PASS; pass < plan + plan_words;
         pass += CSK_PASS_WORDS) {
        for (unsigned i = 0; i < pass[CSK_TRIALS]; i++) {
            table[LENGTH] = 4 * (POLYNOMIAL + CSK_FOLD_WORDS + pass[CSK_INDEPENDENCE]);
            expand_trial(kernel, table, trial++, 0);
            uint32_t *tail = tail_of(table), buckets = divide(pass[CSK_ROWS] + i, pass[CSK_TRIALS]);
            tail[BUCKETS] = buckets;
            tail[END_ROW] = row += buckets;
            tail[BOUND] = 0;
            tail[TAPER] = pass[CSK_TAPER];
            if (!pass[CSK_TAPER] && buckets > 1) { /* one bucket is the same with any taper */
                tail[BOUND] = CSK_P - buckets;
                tail[RECIPROCAL] = divide(UINT32_MAX, buckets);
            }
            table = tail + TAIL_WORDS;
        }
    }
    kernel->extra = table;
}

static CSK_SMALL_ON_AVR uint32_t permute(const csk_kernel *kernel, uint32_t x, uint32_t mask,
                                         unsigned shift) {
    x = (x ^ kernel->scramble[0]) * kernel->scramble[1] & mask;
    x = (x ^ x >> shift) * kernel->scramble[2] & mask;
    return x ^ x >> shift;
}

void csk_scramble(csk_kernel *kernel, uint32_t low, uint32_t high) {
    if (kernel->bits <= 32) {
        low = permute(kernel, low, kernel->mask, (kernel->bits + 1) / 2);
    } else {
        for (unsigned round = 0; round < 2; round++) {
            low = permute(kernel, low ^ high, UINT32_MAX, 16);
            high ^= low >> (64 - kernel->bits);
        }
    }
    kernel->low = low;
    kernel->high = high;
}

/* The scrambled key, folded into the field. */
static CSK_NEVER_INLINE uint32_t point_of(const csk_kernel *kernel, const uint32_t *polynomial) {
    const uint32_t part = (UINT32_C(1) << 30) - 1;
    uint32_t point = kernel->low & part;
    if (kernel->high >> 28) point = csk_times_plus_p(polynomial[1], kernel->high >> 28, point);
    return csk_times_plus_p(polynomial[0], (kernel->high << 2 | kernel->low >> 30) & part, point);
}

CSK_SMALL_ON_AVR uint32_t csk_evaluate(const csk_kernel *kernel, const uint32_t *polynomial,
                                       size_t terms) {
    uint32_t point = point_of(kernel, polynomial), sum = 0;
    for (size_t i = 0; i < terms; i++)
        sum = csk_times_plus_p(sum, point, polynomial[CSK_FOLD_WORDS + i]);
    return sum;
}

/* Replace each trial's point with its row. An unusual trial gets its end row plus its hash, which
 * may be p or p + 1 in place of 0 or 1. Returns whether there was such a trial. */
#ifdef CSK_THUMB1
static CSK_THUMB1 bool hash_trials(CSK_IN_REGISTER uint32_t *table, CSK_IN_REGISTER uint32_t *at,
                                   CSK_IN_REGISTER const uint32_t *end) {
    __asm__(CSK_THUMB1_HASH_TRIALS);
}
#else
static bool hash_trials(uint32_t *table, uint32_t *at, const uint32_t *end) {
    bool unusual = false;
    do {
        uint32_t *coefficient = table + POLYNOMIAL + CSK_FOLD_WORDS, *tail = tail_of(table);
        uint32_t g = *coefficient++, point = *at;
        do {
            g = csk_step_p(g, point, *coefficient++);
        } while (coefficient < tail);
        if (g < tail[BOUND]) {
            uint32_t buckets = tail[BUCKETS];
            g -= csk_rough_high(g, tail[RECIPROCAL]) * buckets;
            while (g >= buckets) g -= buckets;
            g -= buckets;
        } else {
            unusual = true;
        }
        *at++ = tail[END_ROW] + g;
        table = tail + TAIL_WORDS;
    } while (at != end);
    return unusual;
}
#endif

/* Rejections are rare, so each later attempt's polynomial is expanded in place of the first, which
 * is then restored. */
static uint32_t unusual_bucket(const csk_kernel *kernel, uint32_t *table, unsigned trial,
                               uint32_t g) {
    const uint32_t *tail = tail_of(table);
    uint32_t bucket = 0, buckets = tail[BUCKETS];
    if (!tail[BOUND]) {
        for (uint32_t level = CSK_P >> tail[TAPER]; g < level && bucket + 1 < buckets; level >>= 1)
            bucket++;
        return bucket;
    }
    for (unsigned attempt = 1;; attempt++) {
        bucket = g - divide(g, buckets) * buckets;
        if (g - bucket <= tail[BOUND] || attempt == ATTEMPTS) break;
        expand_trial(kernel, table, trial, attempt);
        g = csk_evaluate(kernel, table + POLYNOMIAL, terms_of(table));
    }
    expand_trial(kernel, table, trial, 0);
    return bucket;
}

static CSK_NEVER_INLINE void finish_unusual_trials(csk_kernel *kernel) {
    uint32_t *table = kernel->tables;
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        uint32_t *tail = tail_of(table), *row = kernel->touched + trial;
        if (*row >= tail[END_ROW]) {
            uint32_t g = csk_reduce_p(*row - tail[END_ROW]);
            uint32_t bucket = unusual_bucket(kernel, table, trial, g);
            *row = tail[END_ROW] - tail[BUCKETS] + bucket;
        }
        table = tail + TAIL_WORDS;
    }
}

void csk_locate_rows(csk_kernel *kernel, uint32_t low, uint32_t high) {
    csk_scramble(kernel, low, high);
    uint32_t *at = kernel->touched, *end = at + kernel->trials;
    if (kernel->bits <= 30) { /* the key is its own point */
        uint32_t point = kernel->low;
        do {
            *at++ = point;
        } while (at != end);
    } else {
        for (uint32_t *table = kernel->tables; at != end; table = tail_of(table) + TAIL_WORDS)
            *at++ = point_of(kernel, table + POLYNOMIAL);
    }
    if (hash_trials(kernel->tables, kernel->touched, end)) finish_unusual_trials(kernel);
}
