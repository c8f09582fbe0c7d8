/* Runs the power sum decoder on every possible input over a tiny field.
 *
 * tiny_fields PRIME CLASSES UNITY sums N: prints how many vectors of N sums were solved.
 * tiny_fields PRIME CLASSES UNITY roots N: prints how many monic polynomials of degree N split.
 * Each answer is checked here, so the right count means that none was missed. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "powersum/field.h"

#define MOST 12

static uint32_t p;

static uint64_t dot(const uint64_t *a, const uint64_t *b, size_t n) {
    uint32_t sum = 0;
    for (size_t i = 0; i < n; i++) sum += (uint32_t)(a[i] * b[i]);
    return sum % p;
}

static void multiply(uint64_t *out, const uint64_t *a, const uint64_t *b, uint64_t c, size_t n) {
    for (size_t i = 0; i < n; i++) out[i] = (uint32_t)(a[i] * b[i] + c) % p;
}

static void combine(uint64_t *a, uint64_t s, const uint64_t *b, uint64_t t, size_t n) {
    assert(s < p && t < p);
    for (size_t i = 0; i < n; i++) a[i] = (uint32_t)(s * a[i] + t * b[i]) % p;
}

static void convolve(uint64_t *out, size_t first, size_t count, const uint64_t *a, size_t a_size,
                     const uint64_t *b, size_t b_size, const uint64_t *addend) {
    for (size_t k = first; k < first + count; k++) {
        uint64_t sum = addend ? addend[k - first] : 0;
        for (size_t i = 0; i < a_size && i <= k; i++)
            if (k - i < b_size) sum += a[i] * b[k - i];
        out[k - first] = (uint32_t)sum % p;
    }
}

/* Count in base p. Returns 0 after the last vector. */
static int next(uint64_t *digits, size_t n) {
    for (size_t i = 0; i < n; digits[i++] = 0)
        if (++digits[i] < p) return 1;
    return 0;
}

static void check_distinct(const uint64_t *x, size_t count) {
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++) assert(x[i] < p && x[j] < p && x[i] != x[j]);
}

static long every_vector_of_sums(const cs_field *field, size_t n) {
    uint64_t sums[MOST] = {0}, x[MOST], values[MOST];
    long solved = 0;
    do {
        ptrdiff_t count = cs_solve_power_sums(field, sums, n, x, values);
        if (count == CS_UNSOLVABLE) continue;
        assert(count >= 0 && 2 * (size_t)count < n);
        check_distinct(x, (size_t)count);
        uint64_t plain[MOST] = {0}, fast[MOST] = {0};
        for (ptrdiff_t i = 0; i < count; i++) {
            assert(values[i] && values[i] < p);
            for (uint64_t j = 0, term = values[i]; j < n; j++, term = term * x[i] % p)
                plain[j] = (plain[j] + term) % p;
        }
        cs_add_power_sums(field, fast, n, x, values, (size_t)count);
        assert(!memcmp(plain, sums, sizeof sums) && !memcmp(fast, sums, sizeof sums));
        solved++;
    } while (next(sums, n));
    return solved;
}

static long every_polynomial(const cs_field *field, size_t degree) {
    uint64_t coefficients[MOST] = {1}, roots[MOST];
    long split = 0;
    do {
        if (cs_find_roots(field, coefficients, degree, roots)) continue;
        check_distinct(roots, degree);
        for (size_t i = 0; i < degree; i++) {
            uint64_t value = 0;
            for (size_t j = 0; j <= degree; j++) value = (value * roots[i] + coefficients[j]) % p;
            assert(!value);
        }
        split++;
    } while (next(coefficients + 1, degree));
    return split;
}

int main(int count, char **arguments) {
    assert(count == 6);
    p = (uint32_t)atoi(arguments[1]);
    const cs_field field = {p, (uint32_t)atoi(arguments[2]), (uint64_t)atoi(arguments[3]),
                            dot, multiply, combine, convolve};
    const size_t n = (size_t)atoi(arguments[5]);
    assert(n < MOST);
    const int of_sums = !strcmp(arguments[4], "sums");
    printf("%ld\n", of_sums ? every_vector_of_sums(&field, n) : every_polynomial(&field, n));
    return 0;
}
