/* The parts of shared/hash.md that are not inlined from core.h. */
#include "core.h"

#define ATTEMPTS 16

uint32_t cs_word(uint32_t seed, uint32_t stream, uint32_t index) {
    return cs_mix(cs_mix(cs_mix(seed) + stream) + 0x1E3779B9u * (index + 1));
}

static uint32_t unpermute(const cs_plan *plan, uint32_t bits, uint32_t x) {
    uint32_t mask = ~0u >> (32 - bits), shift = (bits + 1) / 2;
    x = (x ^ x >> shift) * plan->inverse[1] & mask;
    return ((x ^ x >> shift) * plan->inverse[0] ^ plan->offset) & mask;
}

uint64_t cs_unscramble(const cs_plan *plan, uint64_t x) {
    uint32_t low = (uint32_t)x, high = (uint32_t)(x >> 32);
    if (plan->bits <= 32) return unpermute(plan, plan->bits, low);
    for (int round = 0; round < 2; round++) {
        high ^= low >> (64 - plan->bits);
        low = unpermute(plan, 32, low) ^ high;
    }
    return (uint64_t)high << 32 | low;
}

/* Rejections are rare, so their polynomials come straight from the seed. */
static uint32_t evaluate_stream(uint32_t seed, uint32_t stream, uint32_t independence, uint64_t x) {
    uint32_t fold[2] = {cs_word(seed, stream, 0) >> 1, cs_word(seed, stream, 1) >> 1};
    uint32_t point = cs_fold(fold, x), g = 0;
    for (uint32_t i = 0; i < independence; i++)
        g = cs_reduce((uint64_t)g * point + (cs_word(seed, stream, 2 + i) >> 1));
    return g;
}

/* The polynomial whose coefficients are the digits of x, at the trial's number. */
static uint32_t reed_solomon_bucket(const cs_trial *trial, uint64_t x) {
    uint32_t bucket = 0;
    for (uint32_t power = 1; x; x /= trial->buckets) {
        bucket = (bucket + (uint32_t)(x % trial->buckets) * power) % trial->buckets;
        power = cs_remainder(trial, power * trial->number);
    }
    return bucket;
}

uint32_t cs_row_from(const cs_plan *plan, const cs_trial *trial, uint64_t x, uint32_t g) {
    if (plan->reed_solomon) return trial->first_row + reed_solomon_bucket(trial, x);
    if (trial->taper) {
        uint32_t bucket = 0;
        for (uint32_t bar = CS_P >> trial->taper; bucket + 1 < trial->buckets && g < bar; bar >>= 1)
            bucket++;
        return trial->first_row + bucket;
    }
    for (uint32_t attempt = 1; g >= trial->limit && attempt < ATTEMPTS; attempt++)
        g = evaluate_stream(plan->seed, trial->stream + attempt, trial->independence, x);
    return trial->first_row + cs_remainder(trial, g);
}

void cs_locate(const cs_plan *plan, const uint64_t *keys, size_t count, uint32_t *rows) {
    uint64_t x[CS_BLOCK];
    for (size_t at = 0; at < count; at += CS_BLOCK) {
        size_t n = CS_MIN(count - at, CS_BLOCK);
        for (size_t i = 0; i < n; i++) x[i] = cs_scramble(plan, keys[at + i]);
        for (uint32_t t = 0; t < plan->trial_count; t++)
            plan->kernel->rows(plan, &plan->trials[t], x, n, rows + t * count + at);
    }
}

const uint32_t *cs_coefficients(const cs_plan *plan, uint32_t trial) {
    return plan->trials[trial].table + 2;
}

void cs_points(const cs_plan *plan, uint32_t trial, const uint64_t *keys, size_t count,
               uint32_t *points) {
    for (size_t i = 0; i < count; i++)
        points[i] = cs_fold(plan->trials[trial].table, cs_scramble(plan, keys[i]));
}

void cs_rows_from(const cs_plan *plan, uint32_t trial, const uint64_t *keys, size_t count,
                  uint32_t *evaluations) {
    for (size_t i = 0; i < count; i++)
        evaluations[i] =
            cs_row_from(plan, &plan->trials[trial], cs_scramble(plan, keys[i]), evaluations[i]);
}
