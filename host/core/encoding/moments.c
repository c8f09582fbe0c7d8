/* Rows of the exact profile: sums of w and w * x modulo q = 2^61 - 1, where w = value * check(x).
 *
 * A row with one key gives x as a ratio, then the value as another. For any other row both ratios
 * are spread over the whole field, so their being small is the check: 29 bits from x, 20 from the
 * value, and more from the hash, which the caller tests. */
#include "core.h"

#define MAX_VALUE (1ull << 40)

static uint64_t canonical(uint64_t a) {
    a = (a & CS_Q) + (a >> 61);
    return a >= CS_Q ? a - CS_Q : a;
}

static uint64_t times(uint64_t a, uint64_t b) { return canonical(cs_product_mod_q(a, b)); }

/* a^(2^squarings) * b */
static uint64_t shifted(uint64_t a, int squarings, uint64_t b) {
    while (squarings--) a = times(a, a);
    return times(a, b);
}

/* a^(q - 2), whose exponent is 59 ones, a zero and a one. onesN has N ones for an exponent. */
static uint64_t inverse(uint64_t a) {
    uint64_t ones2 = shifted(a, 1, a), ones3 = shifted(ones2, 1, a);
    uint64_t ones7 = shifted(shifted(ones3, 3, ones3), 1, a), ones14 = shifted(ones7, 7, ones7);
    uint64_t ones28 = shifted(ones14, 14, ones14), ones56 = shifted(ones28, 28, ones28);
    return shifted(shifted(ones56, 3, ones3), 2, a);
}

static uint64_t check(const cs_plan *plan, uint64_t x) { return cs_evaluate(&plan->check, x) + 1; }

void cs_moments_contribution(const cs_plan *plan, uint64_t x, int64_t value, int64_t *amounts) {
    uint64_t size = canonical(cs_magnitude(value));
    uint64_t weight = times(value < 0 ? CS_Q - size : size, check(plan, x));
    amounts[0] = (int64_t)weight;
    for (uint32_t i = 1; i < plan->width; i++, x >>= 32)
        amounts[i] = (int64_t)times(weight, (uint32_t)x);
}

int cs_moments_single(const cs_plan *plan, const int64_t *row, uint64_t *x, int64_t *value) {
    uint64_t weight = canonical((uint64_t)row[0]);
    if (!weight) return 0;
    uint64_t per_weight = inverse(weight);
    *x = 0;
    for (uint32_t i = 1; i < plan->width; i++) {
        uint64_t part = times(canonical((uint64_t)row[i]), per_weight);
        if (part >> 32) return 0;
        *x |= part << 32 * (i - 1);
    }
    if (*x > cs_mask(plan->bits)) return 0;
    uint64_t v = times(weight, inverse(check(plan, *x)));
    *value = v > CS_Q / 2 ? -(int64_t)(CS_Q - v) : (int64_t)v;
    return cs_magnitude(*value) <= MAX_VALUE;
}
