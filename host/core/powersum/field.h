/* Arithmetic on arrays of residues modulo a prime. Residues are always fully reduced. */
#ifndef CS_FIELD_H
#define CS_FIELD_H

#include <stddef.h>
#include <stdint.h>

#define CS_MAX_SUMS 6144 /* 6 for each of the most trials */
#define CS_SLACK 16      /* words that `convolve` may touch beyond its output and addend */

typedef struct cs_field {
    uint64_t prime;   /* 3 more than a multiple of 4, which makes a square root one power */
    uint32_t classes; /* a small divisor of prime - 1: how many ways one step splits the roots */
    uint64_t unity;   /* an element whose order is `classes` */

    /* The sum of a[i] * b[i], for n up to CS_MAX_SUMS. */
    uint64_t (*dot)(const uint64_t *a, const uint64_t *b, size_t n);
    /* out[i] = a[i] * b[i] + constant. `out` may be `a` or `b`. */
    void (*multiply)(uint64_t *out, const uint64_t *a, const uint64_t *b, uint64_t constant,
                     size_t n);
    /* a[i] = s * a[i] + t * b[i] */
    void (*combine)(uint64_t *a, uint64_t s, const uint64_t *b, uint64_t t, size_t n);
    /* `count` coefficients of the product of two polynomials, from coefficient `first` on, plus
     * addend[i] unless that is NULL. b has at most CS_MAX_SUMS / 2 + 1 coefficients. */
    void (*convolve)(uint64_t *out, size_t first, size_t count, const uint64_t *a, size_t a_size,
                     const uint64_t *b, size_t b_size, const uint64_t *addend);
} cs_field;

static inline uint64_t cs_negated(const cs_field *field, uint64_t a) {
    return a ? field->prime - a : 0;
}

static inline uint64_t cs_field_sum(const cs_field *field, uint64_t a, uint64_t b) {
    return a + b >= field->prime ? a + b - field->prime : a + b;
}

static inline uint64_t cs_field_times(const cs_field *field, uint64_t a, uint64_t b) {
    field->multiply(&a, &a, &b, 0, 1);
    return a;
}

/* out[i] = a[i] ^ exponent. It destroys `a`. */
void cs_field_power(const cs_field *field, uint64_t *out, uint64_t *a, uint64_t exponent, size_t n);

/* Add values[i] * x[i]^j to sums[j], for each j below n and each i below `count`, which is at most
 * CS_SUM_BLOCK. It destroys `values`. */
#define CS_SUM_BLOCK 256
void cs_add_power_sums(const cs_field *field, uint64_t *sums, size_t n, const uint64_t *x,
                       uint64_t *values, size_t count);

enum { CS_UNSOLVABLE = -1, CS_NO_MEMORY = -2 };

/* The roots of a monic polynomial whose coefficients are given from the highest power down. Returns
 * 0, CS_NO_MEMORY, or CS_UNSOLVABLE unless it is a product of distinct linear factors. */
int cs_find_roots(const cs_field *field, const uint64_t *coefficients, size_t degree,
                  uint64_t *roots);

/* The one signal of fewer than n / 2 entries that has these n power sums. `x` and `values` have room
 * for that many. Returns the number of entries, CS_NO_MEMORY, or CS_UNSOLVABLE if there is none. */
ptrdiff_t cs_solve_power_sums(const cs_field *field, const uint64_t *sums, size_t n, uint64_t *x,
                              uint64_t *values);

#endif
