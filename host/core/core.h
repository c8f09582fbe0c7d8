/* The plan and the hash, shared by every file of the core. `x` is always a scrambled key. */
#ifndef CS_CORE_H
#define CS_CORE_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "api.h"
#include "powersum/field.h"

#define CS_P 0x7FFFFFFFu
#define CS_Q 0x1FFFFFFFFFFFFFFFull
#define CS_LOW30 0x3FFFFFFFu
#define CS_MAX_PASSES 32
#define CS_MAX_TRIALS 1024
#define CS_MAX_WIDTH 65
#define CS_MAX_DIGITS 64 /* of a key, in the uniform profile */
#define CS_BLOCK 256 /* keys that a kernel hashes at a time */
#define CS_LANES 8   /* rows of contrasts are padded with zeros to a multiple of this */
#define CS_GROUP 256 /* the most rows that are correlated with each other */
#define CS_STRIP 32  /* and how many of those a kernel takes at a time */

#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define CS_X86 1 /* MinGW misaligns vectors on the stack, so Windows gets the portable kernel */
#endif

#define CS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define CS_MAX(a, b) ((a) > (b) ? (a) : (b))

/* MSVC knows the plain keyword only with /std:c11. Every compiler that we meet knows this one. */
#define CS_RESTRICT __restrict

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define CS_KEEP_LOOP _Pragma("GCC unroll 1") /* GCC would unroll it, and then not vectorise it */
#else
#define CS_KEEP_LOOP
#endif

typedef struct {
    uint32_t number, stream, independence, taper;
    uint32_t first_row, buckets;
    uint32_t limit;        /* evaluations from here up are rejected */
    uint32_t magic, shift; /* g / buckets == g * magic >> shift */
    const uint32_t *table; /* two fold multipliers, then the coefficients */
} cs_trial;

typedef struct {
    uint32_t first_trial, trials, spikes;
} cs_pass;

typedef struct {
    /* Rows of at most CS_BLOCK scrambled keys in one trial. */
    void (*rows)(const cs_plan *, const cs_trial *, const uint64_t *x, size_t n, uint32_t *rows);
    void (*encode)(const cs_plan *, int64_t *, const uint64_t *, const int64_t *, size_t);
    const struct cs_fit_kernel *fit;
    const cs_field *narrow, *wide; /* for power sums of keys of up to 32 bits, and of more */
} cs_kernel;

/* The decoder's inner loops. A key's signs are +1 for each bit that is set, and -1 for the rest. */
typedef struct cs_fit_kernel {
    /* The inner product of each of n rows with the signs of x. */
    void (*project)(const double *contrasts, size_t stride, const uint32_t *rows, size_t n,
                    uint64_t x, double *products);
    /* Take value times the signs from each row, where `used` is 1, and set its sum of squares. */
    void (*subtract)(double *contrasts, size_t stride, const uint32_t *rows, size_t n, uint64_t x,
                     double value, const double *used, double *energy);
    /* The inner products of a row with `count` others, laid out as [strip][bit][CS_STRIP]. Each is
     * cut to a whole number and multiplied by CS_GROUP. */
    void (*correlate)(const float *row, const float *strips, size_t bits, size_t count,
                      int32_t *products);
    /* Add two lines of such products. Returns the largest sum, with its place in the low bits. */
    int32_t (*add_and_peak)(int32_t *sums, const int32_t *a, const int32_t *b, size_t count);
    /* Copy the keys whose row is the wanted one, and return their number. n is a multiple of 8, up
     * to CS_BLOCK. */
    size_t (*choose)(const uint64_t *x, const uint32_t *rows, size_t n, uint32_t wanted,
                     uint64_t *chosen);
    /* Where each of `count` distinct sizes would come if they were sorted. Arrays are padded to
     * 16s. */
    void (*order)(const int32_t *sizes, size_t count, int32_t *places);
} cs_fit_kernel;

struct cs_plan {
    uint32_t bits, spikes, seed, rows, width;
    int moments; /* rows hold moments modulo 2^61 - 1, not bit tests */
    int reed_solomon; /* a key's digits, not a seeded polynomial, give its buckets */
    uint32_t sums;    /* the number of power sums, or 0 if the rows are of another kind */
    const cs_field *field;
    uint32_t weight_words[2]; /* for the power sums' check sum */
    uint32_t offset, multiplier[2], inverse[2];
    uint32_t pass_count, trial_count;
    cs_pass passes[CS_MAX_PASSES];
    cs_trial *trials;
    cs_trial check; /* the weight of a key in a row of moments */
    uint32_t *tables;
    const cs_kernel *kernel;
};

extern const cs_kernel cs_kernel_scalar, cs_kernel_portable, cs_kernel_avx2, cs_kernel_avx512;
extern const cs_fit_kernel cs_fit_kernel_portable;
extern const double cs_signs[256][CS_LANES]; /* of each byte */

uint32_t cs_word(uint32_t seed, uint32_t stream, uint32_t index);
uint64_t cs_unscramble(const cs_plan *plan, uint64_t x);
/* The row for an evaluation g: the taper, the rejection step and the remainder. A Reed-Solomon
 * bucket depends on x alone. */
uint32_t cs_row_from(const cs_plan *plan, const cs_trial *trial, uint64_t x, uint32_t g);
/* What an update adds to each of its rows, and that addition. */
void cs_contribution(const cs_plan *plan, uint64_t x, int64_t value, int64_t *amounts);
void cs_add_row(const cs_plan *plan, int64_t *row, const int64_t *amounts);

/* A row of moments: what an update adds, and the one update that a row holds, if it does. */
void cs_moments_contribution(const cs_plan *plan, uint64_t x, int64_t value, int64_t *amounts);
int cs_moments_single(const cs_plan *plan, const int64_t *row, uint64_t *x, int64_t *value);

void cs_powersum_encode(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                        const int64_t *values, size_t count);

/* A 64-bit number that is congruent to a * b modulo q, for a and b below 2^61. */
static inline uint64_t cs_product_mod_q(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    __extension__ unsigned __int128 t = (unsigned __int128)a * b;
    return ((uint64_t)t & CS_Q) + (uint64_t)(t >> 61);
#else
    uint64_t a0 = a & CS_P, a1 = a >> 31, b0 = b & CS_P, b1 = b >> 31, middle = a0 * b1 + a1 * b0;
    return 2 * a1 * b1 + (middle >> 30) + ((middle & CS_LOW30) << 31) + a0 * b0;
#endif
}

static inline uint32_t cs_mix(uint32_t x) {
    x = (x ^ x >> 15) * 0x2C1B3C6Du;
    x = (x ^ x >> 12) * 0x297A2D39u;
    return x ^ x >> 15;
}

static inline uint64_t cs_mask(uint32_t bits) { return ~0ull >> (64 - bits); }

/* Counters wrap without undefined behaviour; the callers keep them in range. */
static inline int64_t cs_plus(int64_t a, int64_t b) { return (int64_t)((uint64_t)a + (uint64_t)b); }
static inline int64_t cs_minus(int64_t a, int64_t b) { return (int64_t)((uint64_t)a - (uint64_t)b); }
static inline uint64_t cs_magnitude(int64_t v) { return v < 0 ? 0 - (uint64_t)v : (uint64_t)v; }

static inline uint32_t cs_permute(const cs_plan *plan, uint32_t bits, uint32_t x) {
    uint32_t mask = ~0u >> (32 - bits), shift = (bits + 1) / 2;
    x = (x ^ plan->offset) * plan->multiplier[0] & mask;
    x = (x ^ x >> shift) * plan->multiplier[1] & mask;
    return x ^ x >> shift;
}

static inline uint64_t cs_scramble(const cs_plan *plan, uint64_t key) {
    uint32_t low = (uint32_t)key, high = (uint32_t)(key >> 32);
    if (plan->bits <= 32) return cs_permute(plan, plan->bits, low);
    for (int round = 0; round < 2; round++) {
        low = cs_permute(plan, 32, low ^ high);
        high ^= low >> (64 - plan->bits);
    }
    return (uint64_t)high << 32 | low;
}

/* t modulo p, for t below p * 2^31. */
static inline uint32_t cs_reduce(uint64_t t) {
    uint32_t u = ((uint32_t)t & CS_P) + (uint32_t)(t >> 31), lower = u - CS_P;
    return CS_MIN(u, lower);
}

static inline uint32_t cs_fold(const uint32_t *table, uint64_t x) {
    return cs_reduce((x & CS_LOW30) + (uint64_t)table[0] * ((uint32_t)(x >> 30) & CS_LOW30) +
                     (uint64_t)table[1] * (uint32_t)(x >> 60));
}

static inline uint32_t cs_evaluate(const cs_trial *trial, uint64_t x) {
    uint32_t point = cs_fold(trial->table, x), g = trial->table[2];
    for (uint32_t i = 1; i < trial->independence; i++)
        g = cs_reduce((uint64_t)g * point + trial->table[2 + i]);
    return g;
}

static inline uint32_t cs_remainder(const cs_trial *trial, uint32_t g) {
    return g - (uint32_t)((uint64_t)g * trial->magic >> trial->shift) * trial->buckets;
}

static inline uint32_t cs_row(const cs_plan *plan, const cs_trial *trial, uint64_t x) {
    uint32_t g = cs_evaluate(trial, x);
    return g < trial->limit ? trial->first_row + cs_remainder(trial, g)
                            : cs_row_from(plan, trial, x, g);
}

#endif
