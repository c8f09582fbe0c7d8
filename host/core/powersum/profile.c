/* The counters of the powersum profile (shared/sketch.md): the sums, the check sum, and then the
 * plain counters of the keys that are not below the prime. */
#include "decoding/decode.h"

#define PLAIN_KEYS 5

static uint64_t residue(int64_t value, uint64_t prime) {
    uint64_t size = cs_magnitude(value);
    if (size >= prime) size %= prime;
    return value < 0 && size ? prime - size : size;
}

/* The number of least magnitude that has this residue. */
static int64_t balanced(uint64_t a, uint64_t prime) {
    return a > prime / 2 ? -(int64_t)(prime - a) : (int64_t)a;
}

static uint32_t weight(const cs_plan *plan, uint64_t x) {
    uint32_t low = cs_mix((uint32_t)x + plan->weight_words[0]);
    return (cs_mix(low + (uint32_t)(x >> 32) + plan->weight_words[1]) >> 2) + 1;
}

void cs_powersum_encode(const cs_plan *plan, int64_t *counters, const uint64_t *keys,
                        const int64_t *values, size_t count) {
    const cs_field *field = plan->field;
    uint64_t *sums = (uint64_t *)counters, *check = sums + plan->sums, *plain = check + 1;
    uint64_t x[CS_SUM_BLOCK], amounts[CS_SUM_BLOCK];
    for (size_t at = 0; at < count; at += CS_SUM_BLOCK) {
        const size_t n = CS_MIN(count - at, CS_SUM_BLOCK);
        uint64_t checked = *check;
        for (size_t i = 0; i < n; i++) {
            const int64_t value = values ? values[at + i] : 1;
            x[i] = cs_scramble(plan, keys[at + i]);
            amounts[i] = residue(value, field->prime);
            checked += cs_reduce(residue(value, CS_P) * weight(plan, x[i]));
            if (x[i] < field->prime) continue;
            uint64_t *own = plain + (x[i] - field->prime);
            *own = cs_field_sum(field, *own, amounts[i]);
            x[i] = amounts[i] = 0;
        }
        *check = checked % CS_P;
        cs_add_power_sums(field, sums, plan->sums, x, amounts, n);
    }
}

/* Fills `keys` and `values` with the only entries that the counters can hold, the check sum aside.
 * Returns their number, CS_UNSOLVABLE or CS_NO_MEMORY. */
static ptrdiff_t candidates(const cs_plan *plan, const uint64_t *sums, uint64_t *keys,
                            int64_t *values) {
    const uint64_t prime = plan->field->prime, *plain = sums + plan->sums + 1;
    uint64_t *residues = (uint64_t *)values;
    ptrdiff_t count = cs_solve_power_sums(plan->field, sums, plan->sums, keys, residues);
    for (uint64_t i = 0; count >= 0 && plan->bits == 32 && i < PLAIN_KEYS; i++)
        if (plain[i]) keys[count] = prime + i, residues[count++] = plain[i];
    for (ptrdiff_t i = 0; i < count; i++) {
        if (keys[i] > cs_mask(plan->bits)) return CS_UNSOLVABLE;
        keys[i] = cs_unscramble(plan, keys[i]);
        values[i] = balanced(residues[i], prime);
    }
    return count;
}

/* Nothing is listed unless encoding it again gives every counter. `again` starts as zeros. */
static void verify(const cs_plan *plan, const cs_sketch *sketch, const uint64_t *keys,
                   const int64_t *values, size_t count, int64_t *again, cs_result *result) {
    cs_powersum_encode(plan, again, keys, values, count);
    const int checks = again[plan->sums] == sketch->counters[plan->sums];
    again[plan->sums] = sketch->counters[plan->sums];
    if (memcmp(again, sketch->counters, (size_t)plan->rows * plan->width * sizeof *again)) return;
    result->solved = checks;
    result->out_of_range = !checks;
}

static int decode(const cs_plan *plan, const cs_sketch *sketch, size_t keep, int checked,
                  cs_result *result) {
    *result = (cs_result){.unexplained = 1};
    for (uint32_t row = 0; row < plan->rows; row++)
        if (cs_missing(sketch, row)) return 0;
    const size_t most = plan->sums / 2 + PLAIN_KEYS;
    uint64_t *keys = malloc(most * sizeof *keys);
    int64_t *values = malloc(most * sizeof *values);
    int64_t *again = calloc((size_t)plan->rows * plan->width, sizeof *again);
    ptrdiff_t count = CS_NO_MEMORY;
    if (keys && values && again)
        count = candidates(plan, (const uint64_t *)sketch->counters, keys, values);
    if (count >= 0) verify(plan, sketch, keys, values, (size_t)count, again, result);
    cs_list entries = {.failed = count == CS_NO_MEMORY};
    if (result->solved || (result->out_of_range && !checked)) {
        for (ptrdiff_t i = 0; i < count; i++) cs_push(&entries, keys[i], values[i], 0);
        cs_sort_by_size(&entries);
        result->entries = entries.at;
        result->found = entries.count;
        result->count = CS_MIN(entries.count, keep);
        /* Sums have no size, so this is the share of the entries that are left out. */
        result->unexplained = count ? (double)(result->found - result->count) / (double)count : 0;
    }
    free(keys), free(values), free(again);
    return -entries.failed;
}

int cs_powersum_decode(const cs_plan *plan, const cs_sketch *sketch, size_t keep,
                       cs_result *result) {
    return decode(plan, sketch, keep, 1, result);
}

int cs_residues(const cs_plan *plan, const cs_sketch *sketch, cs_result *result) {
    return decode(plan, sketch, SIZE_MAX, 0, result);
}
