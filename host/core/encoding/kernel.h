/* The body of a vector kernel, compiled once for each instruction set.
 *
 * The including file defines KERNEL and FIT_KERNEL (the names to export) and TARGET (a function
 * attribute). If it defines LANES too, it gives `lanes`, a vector of that many 64-bit integers, with
 * `load` and three operations on their low halves: times (widening), lesser and store. Everything
 * else is loops that compilers vectorise.
 */

#define GROUP 4 /* trials that share one contribution */

#ifdef LANES

TARGET static inline lanes reduce(lanes t) {
    lanes u = (t & CS_P) + (t >> 31);
    return lesser(u, u - CS_P);
}

/* Evaluate `chains` vectors of keys side by side, to hide the latency of Horner's rule. */
TARGET static inline __attribute__((always_inline)) void
evaluate_lanes(const cs_trial *trial, uint32_t bits, const uint64_t *x, uint32_t *out, int chains) {
    const lanes zero = {0};
    lanes point[4], g[4];
    for (int c = 0; c < chains; c++) {
        point[c] = load(x + c * LANES);
        if (bits > 30) {
            lanes t = (point[c] & CS_LOW30) + times(point[c] >> 30 & CS_LOW30, zero + trial->table[0]);
            if (bits > 60) t += times(point[c] >> 60, zero + trial->table[1]);
            point[c] = reduce(t);
        }
        g[c] = zero + trial->table[2];
    }
    for (uint32_t i = 1; i < trial->independence; i++)
        for (int c = 0; c < chains; c++) g[c] = reduce(times(g[c], point[c]) + trial->table[2 + i]);
    for (int c = 0; c < chains; c++) store(out + c * LANES, g[c]);
}

TARGET static void evaluate(const cs_trial *trial, uint32_t bits, const uint64_t *x, size_t n,
                            uint32_t *g) {
    size_t i = 0;
    for (; i + 4 * LANES <= n; i += 4 * LANES) evaluate_lanes(trial, bits, x + i, g + i, 4);
    for (; i + LANES <= n; i += LANES) evaluate_lanes(trial, bits, x + i, g + i, 1);
    for (; i < n; i++) g[i] = cs_evaluate(trial, x[i]);
}

#else

static void evaluate(const cs_trial *trial, uint32_t bits, const uint64_t *x, size_t n, uint32_t *g) {
    const uint32_t fold[2] = {trial->table[0], trial->table[1]}, leading = trial->table[2];
    uint32_t point[CS_BLOCK];
    for (size_t i = 0; i < n; i++) {
        point[i] = bits > 30 ? cs_fold(fold, x[i]) : (uint32_t)x[i];
        g[i] = leading;
    }
    for (uint32_t power = 1; power < trial->independence; power++) {
        uint32_t coefficient = trial->table[2 + power];
        for (size_t i = 0; i < n; i++) g[i] = cs_reduce((uint64_t)g[i] * point[i] + coefficient);
    }
}

#endif

TARGET static void find_rows(const cs_plan *plan, const cs_trial *trial, const uint64_t *x, size_t n,
                             uint32_t *rows) {
    const cs_trial copy = *trial; /* so that stores to `rows` cannot alias it */
    uint32_t g[CS_BLOCK], rejected = 0;
    evaluate(trial, plan->bits, x, n, g);
    for (size_t i = 0; i < n; i++) rejected |= g[i] >= copy.limit;
    if (rejected)
        for (size_t i = 0; i < n; i++) rows[i] = cs_row_from(plan, trial, x[i], g[i]);
    else if (copy.buckets & (copy.buckets - 1))
        for (size_t i = 0; i < n; i++) rows[i] = copy.first_row + cs_remainder(&copy, g[i]);
    else
        for (size_t i = 0; i < n; i++) rows[i] = copy.first_row + (g[i] & (copy.buckets - 1));
}

/* Reed-Solomon rows. A block's keys are split into digits once, for all the trials. */
typedef uint16_t digit_table[CS_MAX_DIGITS][CS_BLOCK];

static void split_into_digits(const cs_trial *trial, const uint64_t *x, size_t n,
                              digit_table digits) {
    for (size_t i = 0; i < n; i++) {
        uint64_t rest = x[i];
        for (uint32_t place = 0; place < trial->independence; place++, rest /= trial->buckets)
            digits[place][i] = (uint16_t)(rest % trial->buckets);
    }
}

TARGET static void rows_from_digits(const cs_trial *trial, digit_table digits, size_t n,
                                    uint32_t *rows) {
    const cs_trial copy = *trial;
    memset(rows, 0, n * sizeof *rows);
    for (uint32_t place = copy.independence; place--;)
        for (size_t i = 0; i < n; i++)
            rows[i] = cs_remainder(&copy, rows[i] * copy.number + digits[place][i]);
    for (size_t i = 0; i < n; i++) rows[i] += copy.first_row;
}

/* Aligned 32-bit counters that take the updates of a long batch, and are emptied before they can
 * overflow: a quarter of the stores that the 64-bit rows need. tests[half][row][32]. */
typedef struct {
    void *memory;
    int32_t *tests, *totals;
    uint64_t mass;
} staging;

#define FOUR_BITS(b) 1u << (b), 2u << (b), 4u << (b), 8u << (b)
static const uint32_t BIT[32] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                 FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};

static size_t staged_tests(const cs_plan *plan) {
    return (size_t)plan->rows * (plan->bits > 32 ? 64 : 32);
}

static staging open_staging(const cs_plan *plan, size_t count) {
    staging s = {NULL, NULL, NULL, 0};
    if (plan->moments || count * plan->trial_count < 4 * (size_t)plan->rows) return s;
    s.memory = calloc(staged_tests(plan) + plan->rows + 16, sizeof(int32_t));
    if (s.memory) {
        s.tests = (int32_t *)(((uintptr_t)s.memory + 63) & ~(uintptr_t)63);
        s.totals = s.tests + staged_tests(plan);
    }
    return s;
}

TARGET static void empty_staging(const cs_plan *plan, staging *s, int64_t *counters) {
    for (size_t r = 0; r < plan->rows; r++) {
        int64_t *row = counters + r * plan->width;
        row[0] = cs_plus(row[0], s->totals[r]);
        for (uint32_t low = 0; low < plan->bits; low += 32) {
            const int32_t *tests = s->tests + (size_t)low * plan->rows + 32 * r;
            for (size_t bit = 0, n = CS_MIN(plan->bits - low, 32); bit < n; bit++)
                row[1 + low + bit] = cs_plus(row[1 + low + bit], tests[bit]);
        }
    }
    memset(s->tests, 0, (staged_tests(plan) + plan->rows) * sizeof(int32_t));
    s->mass = 0;
}

/* Add 32 bits of each key, from `shift` up, to its rows. With a constant `trials` this unrolls, and
 * a key's contribution stays in registers. */
TARGET static inline void add_tests(int32_t *CS_RESTRICT tests, const uint64_t *x, uint32_t shift,
                                    const int64_t *values, size_t n, uint32_t rows[][CS_BLOCK],
                                    uint32_t trials) {
    for (size_t i = 0; i < n; i++) {
        const uint32_t bits = (uint32_t)(x[i] >> shift);
        const int32_t value = (int32_t)values[i];
        int32_t amounts[32];
        for (int bit = 0; bit < 32; bit++) amounts[bit] = (bits & BIT[bit]) == BIT[bit] ? value : 0;
        for (uint32_t t = 0; t < trials; t++) {
            int32_t *row = tests + 32 * (size_t)rows[t][i];
            for (int bit = 0; bit < 32; bit++) row[bit] += amounts[bit];
        }
    }
}

TARGET static void stage(const cs_plan *plan, const staging *s, const uint64_t *x,
                         const int64_t *values, size_t n, uint32_t rows[][CS_BLOCK],
                         uint32_t trials) {
    int32_t *CS_RESTRICT totals = s->totals;
    for (uint32_t t = 0; t < trials; t++)
        for (size_t i = 0; i < n; i++) totals[rows[t][i]] += (int32_t)values[i];
    for (uint32_t shift = 0; shift < plan->bits; shift += 32) {
        int32_t *tests = s->tests + (size_t)shift * plan->rows;
        if (trials == GROUP) add_tests(tests, x, shift, values, n, rows, GROUP);
        else add_tests(tests, x, shift, values, n, rows, trials);
    }
}

TARGET static void add_directly(const cs_plan *plan, int64_t *counters, const uint64_t *x,
                                const int64_t *values, size_t n, uint32_t rows[][CS_BLOCK],
                                uint32_t trials) {
    const size_t width = plan->width;
    int64_t amounts[CS_MAX_WIDTH];
    for (size_t i = 0; i < n; i++) {
        if (plan->moments) {
            cs_moments_contribution(plan, x[i], values[i], amounts);
            for (uint32_t t = 0; t < trials; t++)
                cs_add_row(plan, counters + rows[t][i] * width, amounts);
            continue;
        }
        amounts[0] = values[i];
        for (size_t c = 1; c < width; c++) amounts[c] = values[i] & -(int64_t)(x[i] >> (c - 1) & 1);
        for (uint32_t t = 0; t < trials; t++) {
            int64_t *row = counters + rows[t][i] * width;
            for (size_t c = 0; c < width; c++) row[c] = cs_plus(row[c], amounts[c]);
        }
    }
}

/* The sum of the magnitudes, or something over INT32_MAX if that is. */
TARGET static uint64_t mass_of(const int64_t *values, size_t n) {
    uint64_t sum = 0, any = 0;
    for (size_t i = 0; i < n; i++) {
        sum += cs_magnitude(values[i]);
        any |= cs_magnitude(values[i]);
    }
    return any > INT32_MAX ? any : sum;
}

TARGET static void encode(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                          const int64_t *values, size_t count) {
    uint64_t x[CS_BLOCK];
    int64_t ones[CS_BLOCK];
    uint32_t rows[GROUP][CS_BLOCK];
    digit_table digits;
    staging s = open_staging(plan, count);
    for (size_t i = 0; i < CS_BLOCK; i++) ones[i] = 1;
    for (size_t at = 0; at < count; at += CS_BLOCK) {
        size_t n = CS_MIN(count - at, CS_BLOCK);
        const int64_t *block = values ? values + at : ones;
        if (plan->bits <= 32)
            for (size_t i = 0; i < n; i++) x[i] = cs_permute(plan, plan->bits, (uint32_t)keys[at + i]);
        else
            for (size_t i = 0; i < n; i++) x[i] = cs_scramble(plan, keys[at + i]);
        if (plan->reed_solomon) split_into_digits(plan->trials, x, n, digits);
        /* Stage only if enough blocks like this one fit to pay for emptying. */
        uint64_t mass = values ? mass_of(block, n) : n;
        int staged = s.memory && mass <= INT32_MAX / (1 + plan->rows / CS_BLOCK);
        if (staged && s.mass + mass > INT32_MAX) empty_staging(plan, &s, counters);
        if (staged) s.mass += mass;
        for (uint32_t first = 0; first < plan->trial_count; first += GROUP) {
            uint32_t trials = CS_MIN(plan->trial_count - first, GROUP);
            for (uint32_t t = 0; t < trials; t++) {
                const cs_trial *trial = &plan->trials[first + t];
                if (plan->reed_solomon) rows_from_digits(trial, digits, n, rows[t]);
                else find_rows(plan, trial, x, n, rows[t]);
            }
            if (staged) stage(plan, &s, x, block, n, rows, trials);
            else add_directly(plan, counters, x, block, n, rows, trials);
        }
    }
    if (s.mass) empty_staging(plan, &s, counters);
    free(s.memory);
}

#include "decoding/kernel_fit.h"
#include "powersum/kernel_fields.h"

const cs_kernel KERNEL = {find_rows, encode, &FIT_KERNEL, &narrow_field, &wide_field};
