/* The decoder of the uniform profile, whose error bound docs/paper.md proves: read a key from each
 * row, keep the keys that a majority of the trials read, and give each the median of its totals. */
#include "decode.h"

/* Returns 0 if all of the key's rows are missing. `totals` has room for one from each trial. */
static int64_t median_total(const cs_plan *plan, const cs_sketch *sketch, uint64_t x,
                            cs_entry *totals) {
    size_t count = 0;
    for (uint32_t t = 0; t < plan->trial_count; t++) {
        size_t row = cs_row(plan, &plan->trials[t], x);
        if (!cs_missing(sketch, row))
            totals[count++].value = cs_wrap(sketch->counters[row * plan->width], sketch->wrapped);
    }
    return count ? cs_median(totals, count) : 0;
}

void cs_majority(const cs_plan *plan, const cs_sketch *sketch, cs_list *found) {
    cs_entry totals[CS_MAX_TRIALS];
    cs_list votes = {0};
    size_t present = 0;
    for (size_t row = 0; row < plan->rows; row++) {
        present += !cs_missing(sketch, row);
        cs_read_row(plan, sketch, row, &votes);
    }
    /* Missing rows void the bound. To give what it can, the vote is among the rows that are left. */
    const size_t majority = CS_MAX(present / plan->trials[0].buckets / 2 + 1, 2);
    cs_sort_by_key(&votes);
    for (size_t start = 0, end; start < votes.count; start = end) {
        const uint64_t x = votes.at[start].key;
        for (end = start + 1; end < votes.count && votes.at[end].key == x;) end++;
        int64_t value = end - start >= majority ? median_total(plan, sketch, x, totals) : 0;
        if (value) cs_push(found, x, value, 0);
    }
    found->failed |= votes.failed;
    free(votes.at);
}
