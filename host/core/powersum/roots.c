/* The roots of a polynomial over a prime field, by the method of Cantor and Zassenhaus.
 *
 * With r = field->classes, h = (z + shift)^((p - 1) / r) is, at any point, zero or one of the r
 * roots of unity. So gcd(f, h - c), for each such value c, splits f into factors. Each factor is
 * split again with the next shift. A factor of f that has no roots is in none of the gcds.
 *
 * Coefficients run from the highest power down. */
#include <stdlib.h>
#include <string.h>

#include "field.h"

typedef struct {
    uint64_t *at;
    size_t size; /* coefficients: one more than the degree, and 0 for the zero polynomial */
} polynomial;

/* A monic factor that is yet to be split. Its other coefficients are kept in the part of the array
 * of roots that its own roots will fill. */
typedef struct {
    size_t first, degree;
    uint64_t shift;
} factor;

enum { REST, RECIPROCAL, POWER, SQUARE, QUOTIENT, LEFT, RIGHT, BUFFERS };

typedef struct {
    const cs_field *field;
    uint64_t *roots, *buffer[BUFFERS];
    factor *pending;
    size_t pending_count;
    size_t *quadratics; /* where they are; all are solved together at the end */
    size_t quadratic_count;
} search;

static polynomial copied(uint64_t *to, polynomial a) {
    return (polynomial){memmove(to, a.at, a.size * sizeof *to), a.size};
}

static polynomial trimmed(polynomial a) {
    while (a.size && !a.at[0]) a.at++, a.size--;
    return a;
}

/* Long division by a monic b, in place: `a` becomes the quotient followed by the remainder. */
static void divide(const cs_field *field, polynomial a, polynomial b) {
    for (size_t i = 0; i + b.size <= a.size; i++)
        field->combine(a.at + i + 1, 1, b.at + 1, cs_negated(field, a.at[i]), b.size - 1);
}

/* The monic greatest common divisor, given that a is not zero. It destroys both arguments. Scaling
 * the remainders, where Euclid would divide, leaves only one inverse to take. */
static polynomial common_divisor(const cs_field *field, polynomial a, polynomial b) {
    for (b = trimmed(b); b.size > 1;) {
        while (a.size >= b.size) {
            field->combine(a.at + 1, b.at[0], b.at + 1, cs_negated(field, a.at[0]), b.size - 1);
            field->combine(a.at + b.size, b.at[0], a.at + b.size, 0, a.size - b.size);
            a = trimmed((polynomial){a.at + 1, a.size - 1});
        }
        polynomial remainder = a;
        a = b, b = remainder;
    }
    if (b.size) {
        b.at[0] = 1;
        return b;
    }
    uint64_t leading = a.at[0], inverse;
    cs_field_power(field, &inverse, &leading, field->prime - 2, 1);
    field->combine(a.at, inverse, a.at, 0, a.size);
    return a;
}

/* (z + shift)^exponent modulo a monic f. Each reduction is two products, by Barrett's method. */
static polynomial shifted_power(const search *s, polynomial f, uint64_t shift, uint64_t exponent) {
    const cs_field *field = s->field;
    const size_t degree = f.size - 1;
    uint64_t *reciprocal = s->buffer[RECIPROCAL], *power = s->buffer[POWER];
    uint64_t *square = s->buffer[SQUARE], *quotient = s->buffer[QUOTIENT];
    memset(reciprocal, 0, 2 * degree * sizeof *reciprocal);
    reciprocal[0] = field->prime - 1; /* negated, so that the second product is subtracted */
    divide(field, (polynomial){reciprocal, 2 * degree}, f);

    const uint64_t linear[2] = {1, shift};
    size_t size = 2;
    int bit = 0;
    memcpy(power, linear, sizeof linear);
    while (exponent >> bit > 1) bit++;
    while (bit--) {
        uint64_t *product = square;
        field->convolve(square, 0, 2 * size - 1, power, size, power, size, NULL);
        size = 2 * size - 1;
        if (exponent >> bit & 1) {
            product = s->buffer[LEFT];
            product[0] = square[0];
            memcpy(product + 1, square, size * sizeof *product);
            square[size] = 0;
            field->combine(product + 1, shift, square + 1, 1, size++);
        }
        if (size <= degree) {
            memcpy(power, product, size * sizeof *power);
            continue;
        }
        const size_t excess = size - degree;
        field->convolve(quotient, 0, excess, product, excess, reciprocal, excess, NULL);
        field->convolve(power, excess, degree, quotient, excess, f.at, f.size, product + excess);
        size = degree;
    }
    return (polynomial){power, size};
}

/* Take note of a monic factor whose roots belong at `first`. */
static void keep(search *s, const uint64_t *coefficients, factor found) {
    memcpy(s->roots + found.first, coefficients + 1, found.degree * sizeof *s->roots);
    if (found.degree == 1) s->roots[found.first] = cs_negated(s->field, coefficients[1]);
    if (found.degree == 2) s->quadratics[s->quadratic_count++] = found.first;
    if (found.degree > 2) s->pending[s->pending_count++] = found;
}

/* Returns 0 if the factor is found not to be a product of distinct linear ones. The last part needs
 * no gcd if it is at most a quadratic. */
static int split(search *s, factor whole) {
    const cs_field *field = s->field;
    polynomial rest = {s->buffer[REST], whole.degree + 1};
    rest.at[0] = 1;
    memcpy(rest.at + 1, s->roots + whole.first, whole.degree * sizeof *rest.at);
    polynomial h = shifted_power(s, rest, whole.shift, (field->prime - 1) / field->classes);
    factor part = {whole.first, 0, cs_field_sum(field, whole.shift, 1)};
    uint64_t value = 1;
    for (uint32_t tried = 0; tried <= field->classes && rest.size > 3; tried++) {
        polynomial difference = copied(s->buffer[RIGHT], h);
        uint64_t *constant = difference.at + h.size - 1;
        if (tried < field->classes) *constant = cs_field_sum(field, *constant, field->prime - value);
        value = cs_field_times(field, value, field->unity);
        polynomial g = common_divisor(field, copied(s->buffer[LEFT], rest), difference);
        part.degree = g.size - 1;
        keep(s, g.at, part);
        part.first += part.degree;
        if (part.degree) divide(field, rest, g);
        rest.size -= part.degree;
        if (rest.size > 3 && h.size >= rest.size) {
            divide(field, h, rest);
            h = (polynomial){h.at + h.size - (rest.size - 1), rest.size - 1};
        }
    }
    part.degree = rest.size - 1;
    if (part.degree <= 2) keep(s, rest.at, part);
    return part.degree <= 2;
}

/* z^2 + b z + c has the roots m + d and m - d, where m = -b / 2 and d^2 = m^2 - c. */
static int solve_quadratics(const search *s) {
    const cs_field *field = s->field;
    uint64_t *squares = s->buffer[LEFT], *distances = s->buffer[RIGHT];
    for (size_t i = 0; i < s->quadratic_count; i++) {
        uint64_t *pair = s->roots + s->quadratics[i];
        pair[0] = cs_field_times(field, pair[0], field->prime / 2);
        field->multiply(pair + 1, pair, pair, cs_negated(field, pair[1]), 1);
        squares[i] = pair[1];
    }
    cs_field_power(field, distances, squares, (field->prime + 1) / 4, s->quadratic_count);
    for (size_t i = 0; i < s->quadratic_count; i++) {
        uint64_t *pair = s->roots + s->quadratics[i], d = distances[i];
        if (cs_field_times(field, d, d) != pair[1]) return 0;
        pair[1] = cs_field_sum(field, pair[0], cs_negated(field, d));
        pair[0] = cs_field_sum(field, pair[0], d);
    }
    return 1;
}

static int by_value(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

static int distinct(uint64_t *roots, size_t count) {
    qsort(roots, count, sizeof *roots, by_value);
    for (size_t i = 1; i < count; i++)
        if (roots[i] == roots[i - 1]) return 0;
    return 1;
}

int cs_find_roots(const cs_field *field, const uint64_t *coefficients, size_t degree,
                  uint64_t *roots) {
    const size_t room = 2 * degree + 2 + CS_SLACK;
    uint64_t *memory = calloc(BUFFERS * room, sizeof *memory);
    search s = {field, roots, {0}, NULL, 0, NULL, 0};
    s.pending = malloc((degree / 3 + 1) * sizeof *s.pending);
    s.quadratics = malloc((degree / 2 + 1) * sizeof *s.quadratics);
    int outcome = CS_NO_MEMORY;
    if (memory && s.pending && s.quadratics) {
        int splits = 1;
        for (size_t i = 0; i < BUFFERS; i++) s.buffer[i] = memory + i * room;
        keep(&s, coefficients, (factor){0, degree, 0});
        while (splits && s.pending_count) splits = split(&s, s.pending[--s.pending_count]);
        outcome = splits && solve_quadratics(&s) && distinct(roots, degree) ? 0 : CS_UNSOLVABLE;
    }
    free(memory), free(s.pending), free(s.quadratics);
    return outcome;
}
