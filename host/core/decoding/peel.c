/* Exact decoding: take the key out of each row that holds one, until none does. */
#include "decode.h"

static int single(const cs_plan *plan, const int64_t *row, uint64_t *x, int64_t *value) {
    if (plan->moments) return cs_moments_single(plan, row, x, value);
    uint64_t ones = 0, zeros = 0;
    for (uint32_t bit = plan->bits; bit; bit--) {
        ones = 2 * ones + (row[bit] == row[0]);
        zeros = 2 * zeros + (row[bit] == 0);
    }
    *x = ones;
    *value = row[0];
    return row[0] && (ones | zeros) == cs_mask(plan->bits);
}

/* A wrong entry is taken back when it is left alone in another row, and that can go round in a
 * circle. This bounds the work. */
static int exhausted(const cs_residual *residual) {
    return residual->taken.failed || residual->taken.count > residual->most_taken;
}

#define AHEAD 32 /* rows between the stages of prefetching */

CS_PREFETCHING void prefetch_link(const cs_residual *residual, uint32_t link) {
    if (!link) return;
    CS_PREFETCH(residual->next + link);
    CS_PREFETCH(residual->taken.at + (link - 1) / residual->plan->trial_count);
}

/* A large sketch's chains are scattered beyond the cache, so ask early for their first links. */
CS_PREFETCHING void look_ahead(const cs_residual *residual, uint32_t row) {
    const cs_plan *plan = residual->plan;
    const uint32_t soon = row + AHEAD, later = soon + AHEAD;
    if (later >= plan->rows) return;
    if (residual->state[later] == CS_ROW_CHANGED) {
        const int64_t *counters = residual->sketch->counters + (size_t)later * plan->width;
        for (uint32_t i = 0; i < plan->width; i += 8) CS_PREFETCH(counters + i);
        prefetch_link(residual, residual->head[later]);
    }
    if (residual->state[soon] == CS_ROW_CHANGED && residual->head[soon])
        prefetch_link(residual, residual->next[residual->head[soon]]);
}

/* Sweep the changed rows in order, which the memory system likes better than a queue. A key is in
 * no other row of this trial, so taking it can wait for the end. */
static void sweep(cs_residual *residual, const cs_trial *trial) {
    const cs_plan *plan = residual->plan;
    int64_t counters[CS_MAX_WIDTH], value;
    const int large = plan->rows > 16384;
    const size_t first = residual->taken.count;
    uint64_t x;
    for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++) {
        if (large) look_ahead(residual, row);
        if (residual->state[row] != CS_ROW_CHANGED) continue;
        if (!cs_residual_row(residual, row, counters)) {
            residual->state[row] = CS_ROW_EMPTY;
        } else if (single(plan, counters, &x, &value) && cs_row(plan, trial, x) == row) {
            if (exhausted(residual)) break;
            cs_push(&residual->taken, x, value, 0);
            residual->state[row] = CS_ROW_EMPTY;
        } else {
            residual->state[row] = CS_ROW_MIXED;
        }
    }
    cs_residual_link(residual, first, trial);
}

static void take_singles(cs_residual *residual) {
    const cs_plan *plan = residual->plan;
    size_t before;
    do {
        before = residual->taken.count;
        for (uint32_t t = 0; t < plan->trial_count && !exhausted(residual); t++)
            sweep(residual, &plan->trials[t]);
    } while (residual->taken.count > before);
}

static int solved(const cs_residual *residual) {
    for (uint32_t row = 0; row < residual->plan->rows; row++)
        if (residual->state[row] < CS_ROW_EMPTY) return 0;
    return 1;
}

static int take_pairs(cs_residual *residual, uint32_t effort, int64_t *budget) {
    const cs_plan *plan = residual->plan;
    size_t splits = 0, enough = 1 + plan->rows / 256; /* singles are cheaper: go back to them */
    for (const cs_trial *trial = plan->trials; trial < plan->trials + plan->trial_count; trial++)
        for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++)
            if (residual->state[row] == CS_ROW_MIXED) {
                splits += (size_t)cs_split(residual, trial, row, effort, budget);
                if (splits == enough) return 1;
            }
    return splits > 0;
}

int cs_peel(cs_residual *residual, uint32_t max_effort) {
    const cs_plan *plan = residual->plan;
    int64_t budget = (8ll << max_effort) + 4096ll * plan->rows; /* multiplications */
    residual->most_taken = residual->taken.count + 8 * (size_t)plan->rows / plan->trial_count + 64;
    for (uint32_t effort = 0; !exhausted(residual) && effort <= max_effort;) {
        take_singles(residual);
        if (solved(residual)) return !residual->taken.failed;
        if (plan->moments) break;
        if (!take_pairs(residual, effort, &budget)) effort += effort ? 2 : 8;
    }
    return 0;
}
