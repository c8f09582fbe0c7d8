/* From entries to their power sums and back, over any prime field (docs/paper.md). */
#include <stdlib.h>
#include <string.h>

#include "field.h"

#define BABY_STEPS 8

void cs_field_power(const cs_field *field, uint64_t *out, uint64_t *a, uint64_t exponent, size_t n) {
    for (size_t i = 0; i < n; i++) out[i] = 1;
    for (; exponent; exponent >>= 1) {
        if (exponent & 1) field->multiply(out, out, a, 0, n);
        field->multiply(a, a, a, 0, n);
    }
}

/* Sum 8 g + b is the inner product of values * x^(8 g) with x^b. An inner product is reduced only
 * once, so it is about three times as fast as making every power. */
void cs_add_power_sums(const cs_field *field, uint64_t *sums, size_t n, const uint64_t *x,
                       uint64_t *values, size_t count) {
    uint64_t powers[BABY_STEPS + 1][CS_SUM_BLOCK];
    for (size_t i = 0; i < count; i++) powers[0][i] = 1, powers[1][i] = x[i];
    for (size_t b = 2; b <= BABY_STEPS && b < n; b++)
        field->multiply(powers[b], powers[b - 1], x, 0, count);
    for (size_t j = 0; j < n; j++) {
        if (j && j % BABY_STEPS == 0) field->multiply(values, values, powers[BABY_STEPS], 0, count);
        sums[j] = cs_field_sum(field, sums[j], field->dot(values, powers[j % BABY_STEPS], count));
    }
}

enum { REVERSED, LOCATOR, EARLIER, SAVED, NUMERATORS, DENOMINATORS, BUFFERS };

/* Berlekamp-Massey, scaling where it would divide. It leaves the shortest recurrence of the sums in
 * buffer[LOCATOR], as a monic polynomial from the highest power down. Returns its degree, or
 * CS_UNSOLVABLE as soon as that reaches n / 2. Every buffer starts as zeros. */
static ptrdiff_t find_locator(const cs_field *field, const uint64_t *sums, size_t n,
                              uint64_t **buffer) {
    uint64_t *reversed = buffer[REVERSED], *locator = buffer[LOCATOR];
    uint64_t *earlier = buffer[EARLIER], *saved = buffer[SAVED], earlier_miss = 1;
    size_t degree = 0, gap = 1; /* `earlier` is the locator as it was `gap` sums ago */
    for (size_t j = 0; j < n; j++) reversed[n - 1 - j] = sums[j];
    locator[0] = earlier[0] = 1;
    for (size_t j = 0; j < n; j++, gap++) {
        const uint64_t miss = field->dot(locator, reversed + (n - 1 - j), degree + 1);
        if (!miss) continue;
        const size_t next = 2 * degree <= j ? j + 1 - degree : degree;
        if (2 * next >= n) return CS_UNSOLVABLE;
        if (next > degree) memcpy(saved, locator, (degree + 1) * sizeof *saved);
        field->combine(locator, earlier_miss, locator, 0, gap);
        field->combine(locator + gap, earlier_miss, earlier, field->prime - miss, next + 1 - gap);
        if (next > degree) {
            uint64_t *spare = earlier;
            earlier = saved, saved = spare;
            earlier_miss = miss, degree = next, gap = 0;
        }
    }
    uint64_t leading = locator[0], inverse;
    cs_field_power(field, &inverse, &leading, field->prime - 2, 1);
    field->combine(locator, inverse, locator, 0, degree + 1);
    return (ptrdiff_t)degree;
}

/* Forney's formula: each value is a residue of omega / locator, where omega is the polynomial part
 * of the locator times the series of the sums. Horner's rule runs at all the roots together. */
static void find_values(const cs_field *field, const uint64_t *sums, const uint64_t *x, size_t count,
                        uint64_t **buffer, uint64_t *values) {
    const uint64_t *locator = buffer[LOCATOR];
    uint64_t *omega = buffer[SAVED], *above = buffer[NUMERATORS], *below = buffer[DENOMINATORS];
    field->convolve(omega, 0, count, locator, count, sums, count, NULL);
    for (size_t i = 0; i < count; i++) {
        field->multiply(above, above, x, omega[i], count);
        field->multiply(below, below, x, cs_field_times(field, locator[i], count - i), count);
    }
    cs_field_power(field, values, below, field->prime - 2, count);
    field->multiply(values, values, above, 0, count);
}

ptrdiff_t cs_solve_power_sums(const cs_field *field, const uint64_t *sums, size_t n, uint64_t *x,
                              uint64_t *values) {
    const size_t room = n + CS_SLACK;
    uint64_t *memory = calloc(BUFFERS * room, sizeof *memory), *buffer[BUFFERS];
    if (!memory) return CS_NO_MEMORY;
    for (size_t i = 0; i < BUFFERS; i++) buffer[i] = memory + i * room;
    ptrdiff_t count = find_locator(field, sums, n, buffer);
    if (count > 0) {
        int failure = cs_find_roots(field, buffer[LOCATOR], (size_t)count, x);
        if (failure) count = failure;
        else find_values(field, sums, x, (size_t)count, buffer, values);
    }
    free(memory);
    return count;
}
