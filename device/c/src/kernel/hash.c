/* From a key to its row in each trial (shared/hash.md). */
#include "fields.h"
#include "kernel.h"

enum { ATTEMPTS = 16 };

/* A trial's table. Its polynomial follows these words. */
enum { BUCKETS, RECIPROCAL, TERMS, TAPER, POLYNOMIAL };

uint32_t csk_mix(uint32_t x) {
    x = (x ^ x >> 15) * UINT32_C(0x2C1B3C6D);
    x = (x ^ x >> 12) * UINT32_C(0x297A2D39);
    return x ^ x >> 15;
}

uint32_t csk_word(const csk_kernel *kernel, uint32_t stream, uint32_t index) {
    return csk_mix(csk_mix(kernel->seed + stream) + UINT32_C(0x1E3779B9) * (index + 1));
}

uint32_t csk_init(csk_kernel *kernel, const uint32_t *plan, size_t plan_words) {
    unsigned bits = kernel->bits = (unsigned)plan[CSK_BITS];
    kernel->width = bits + 1;
    kernel->mask = UINT32_MAX >> ((0 - bits) & 31);
    kernel->seed = csk_mix(plan[CSK_SEED]);
    for (unsigned i = 0; i < 3; i++) kernel->scramble[i] = csk_word(kernel, 0, i) | (i != 0);

    uint32_t words = 0;
    kernel->rows = kernel->trials = 0;
    for (const uint32_t *pass = plan + CSK_FIRST_PASS; pass < plan + plan_words;
         pass += CSK_PASS_WORDS) {
        kernel->trials += (unsigned)pass[CSK_TRIALS];
        kernel->rows += pass[CSK_ROWS];
        words += pass[CSK_TRIALS] * (1 + POLYNOMIAL + CSK_FOLD_WORDS + pass[CSK_INDEPENDENCE]);
    }
    return words;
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
        polynomial[i] = csk_reduce_p(csk_word(kernel, stream, (uint32_t)i) >> 1);
}

static CSK_NEVER_INLINE void expand_trial(const csk_kernel *kernel, uint32_t *table, unsigned trial,
                                          unsigned attempt) {
    csk_expand(kernel, ATTEMPTS * (trial + 1) + attempt, table + POLYNOMIAL, (size_t)table[TERMS]);
}

void csk_init_trials(csk_kernel *kernel, const uint32_t *plan, size_t plan_words,
                     uint32_t *memory) {
    kernel->touched = memory;
    uint32_t *table = kernel->tables = memory + kernel->trials;
    unsigned trial = 0;
    for (const uint32_t *pass = plan + CSK_FIRST_PASS; pass < plan + plan_words;
         pass += CSK_PASS_WORDS) {
        for (unsigned i = 0; i < pass[CSK_TRIALS]; i++) {
            table[BUCKETS] = divide(pass[CSK_ROWS] + i, pass[CSK_TRIALS]);
            table[RECIPROCAL] = divide(UINT32_MAX, table[BUCKETS]);
            table[TERMS] = pass[CSK_INDEPENDENCE];
            table[TAPER] = pass[CSK_TAPER];
            expand_trial(kernel, table, trial++, 0);
            table += POLYNOMIAL + CSK_FOLD_WORDS + table[TERMS];
        }
    }
    kernel->extra = table;
}

static uint32_t permute(const csk_kernel *kernel, uint32_t x, uint32_t mask, unsigned shift) {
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

uint32_t csk_evaluate(const csk_kernel *kernel, const uint32_t *polynomial, size_t terms) {
    const uint32_t part = (UINT32_C(1) << 30) - 1;
    uint32_t point = kernel->low;
    if (kernel->bits > 30) {
        uint32_t middle = (kernel->high << 2 | point >> 30) & part;
        point = csk_times_plus_p(polynomial[0], middle, point & part);
        if (kernel->bits > 60) point = csk_times_plus_p(polynomial[1], kernel->high >> 28, point);
    }
    const uint32_t *coefficient = polynomial + CSK_FOLD_WORDS, *end = coefficient + terms;
    uint32_t sum = *coefficient++;
    while (coefficient < end) sum = csk_reduce_p(csk_times_p(sum, point) + *coefficient++);
    return sum;
}

/* g mod the number of buckets. The estimate of the quotient is at most 3 too low. */
static CSK_ALWAYS_INLINE uint32_t bucket_of(const uint32_t *table, uint32_t g) {
    uint32_t buckets = table[BUCKETS], reciprocal = table[RECIPROCAL];
#ifdef CSK_HALF_PRODUCTS
    uint16_t g1 = (uint16_t)(g >> 16), r1 = (uint16_t)(reciprocal >> 16);
    uint32_t quotient = csk_halves(g1, r1) + (csk_halves(g1, (uint16_t)reciprocal) >> 16) +
                        (csk_halves((uint16_t)g, r1) >> 16);
#else
    uint32_t quotient = (uint32_t)((uint64_t)g * reciprocal >> 32);
#endif
    g -= quotient * buckets;
    while (g >= buckets) g -= buckets;
    return g;
}

/* The bucket of a tapered trial, or of a first attempt that may be rejected. Rejections are rare,
 * so each later attempt's polynomial is expanded in place of the first, which is then restored. */
static CSK_NEVER_INLINE uint32_t unusual_bucket(const csk_kernel *kernel, uint32_t *table,
                                                unsigned trial, uint32_t g) {
    uint32_t bucket = 0, buckets = table[BUCKETS];
    if (table[TAPER]) {
        for (uint32_t bound = CSK_P >> table[TAPER]; g < bound && bucket + 1 < buckets; bound >>= 1)
            bucket++;
        return bucket;
    }
    for (unsigned attempt = 1;; attempt++) {
        bucket = g - divide(g, buckets) * buckets;
        if (g - bucket + buckets <= CSK_P || attempt == ATTEMPTS) break;
        expand_trial(kernel, table, trial, attempt);
        g = csk_evaluate(kernel, table + POLYNOMIAL, (size_t)table[TERMS]);
    }
    expand_trial(kernel, table, trial, 0);
    return bucket;
}

void csk_locate_rows(csk_kernel *kernel, uint32_t low, uint32_t high) {
    csk_scramble(kernel, low, high);
    uint32_t *table = kernel->tables;
    uint32_t first_row = 0;
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        uint32_t g = csk_evaluate(kernel, table + POLYNOMIAL, (size_t)table[TERMS]);
        bool unusual = table[TAPER] || (g + table[BUCKETS]) >> 31;
        uint32_t bucket = unusual ? unusual_bucket(kernel, table, trial, g) : bucket_of(table, g);
        kernel->touched[trial] = first_row + bucket;
        first_row += table[BUCKETS];
        table += POLYNOMIAL + CSK_FOLD_WORDS + table[TERMS];
    }
}
