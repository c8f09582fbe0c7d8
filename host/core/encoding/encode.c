/* The scalar kernel: one update at a time, as shared/sketch.md puts it. */
#include "core.h"

void cs_contribution(const cs_plan *plan, uint64_t x, int64_t value, int64_t *amounts) {
    if (plan->moments) {
        cs_moments_contribution(plan, x, value, amounts);
        return;
    }
    amounts[0] = value;
    for (uint32_t bit = 0; bit < plan->bits; bit++)
        amounts[1 + bit] = value & -(int64_t)(x >> bit & 1);
}

void cs_add_row(const cs_plan *plan, int64_t *row, const int64_t *amounts) {
    uint32_t width = plan->width;
    for (uint32_t i = 0; i < width; i++) row[i] = cs_plus(row[i], amounts[i]);
    if (plan->moments)
        for (uint32_t i = 0; i < width; i++)
            row[i] = cs_minus(row[i], (uint64_t)row[i] >= CS_Q ? (int64_t)CS_Q : 0);
}

void cs_encode_at(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                  const int64_t *values, size_t count, const uint32_t *rows) {
    int64_t amounts[CS_MAX_WIDTH];
    for (size_t i = 0; i < count; i++) {
        uint64_t x = cs_scramble(plan, keys[i]);
        cs_contribution(plan, x, values ? values[i] : 1, amounts);
        for (uint32_t t = 0; t < plan->trial_count; t++) {
            size_t row = rows ? rows[t * count + i] : cs_row(plan, &plan->trials[t], x);
            cs_add_row(plan, counters + row * plan->width, amounts);
        }
    }
}

static void rows_scalar(const cs_plan *plan, const cs_trial *trial, const uint64_t *x, size_t n,
                        uint32_t *rows) {
    for (size_t i = 0; i < n; i++) rows[i] = cs_row(plan, trial, x[i]);
}

static void encode_scalar(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                          const int64_t *values, size_t count) {
    cs_encode_at(plan, counters, keys, values, count, NULL);
}

const cs_kernel cs_kernel_scalar = {rows_scalar, encode_scalar, &cs_fit_kernel_portable, NULL, NULL};

void cs_encode(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
               const int64_t *values, size_t count) {
    if (plan->sums) cs_powersum_encode(plan, counters, keys, values, count);
    else plan->kernel->encode(plan, counters, keys, values, count);
}
