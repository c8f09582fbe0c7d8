/* One pass of Figure 2 of the paper: bit tests, the largest of each trial, the vote, medians. */
#include "decode.h"

static int by_value(const void *a, const void *b) {
    int64_t left = ((const cs_entry *)a)->value, right = ((const cs_entry *)b)->value;
    return (left > right) - (left < right);
}

int64_t cs_median(cs_entry *entries, size_t count) {
    qsort(entries, count, sizeof *entries, by_value);
    return entries[count / 2].value;
}

void cs_read_row(const cs_plan *plan, const cs_sketch *sketch, size_t number, cs_list *seen) {
    const int64_t *row = sketch->counters + number * plan->width;
    const int64_t total = cs_wrap(row[0], sketch->wrapped);
    if (!total || cs_missing(sketch, number)) return;
    uint64_t x = 0;
    for (uint32_t bit = plan->bits; bit; bit--)
        x = 2 * x + (cs_magnitude(cs_wrap(row[bit], sketch->wrapped)) >
                     cs_magnitude(cs_wrap(cs_minus(total, row[bit]), sketch->wrapped)));
    cs_push(seen, x, total, 0);
}

/* Add a trial's largest distinct spikes to the votes. */
static void run_trial(const cs_plan *plan, const cs_sketch *sketch, const cs_trial *trial,
                      uint32_t spikes, cs_list *votes) {
    cs_list seen = {0};
    for (size_t row = trial->first_row; row < trial->first_row + trial->buckets; row++)
        cs_read_row(plan, sketch, row, &seen);
    cs_sort_by_key(&seen);
    size_t distinct = 0;
    for (size_t i = 0; i < seen.count; i++) {
        if (!distinct || seen.at[distinct - 1].key != seen.at[i].key)
            seen.at[distinct++] = seen.at[i];
        else if (cs_magnitude(seen.at[i].value) > cs_magnitude(seen.at[distinct - 1].value))
            seen.at[distinct - 1] = seen.at[i];
    }
    seen.count = distinct;
    cs_sort_by_size(&seen);
    for (size_t i = 0; i < CS_MIN(seen.count, spikes); i++)
        cs_push(votes, seen.at[i].key, seen.at[i].value, 0);
    votes->failed |= seen.failed;
    free(seen.at);
}

/* A trial in which the key's row is missing has no vote. */
static size_t voters(const cs_plan *plan, const cs_sketch *sketch, const cs_pass *pass, uint64_t x) {
    size_t count = pass->trials;
    for (uint32_t t = 0; sketch->missing && t < pass->trials; t++)
        count -= sketch->missing[cs_row(plan, &plan->trials[pass->first_trial + t], x)] != 0;
    return count;
}

int cs_chaining_pass(const cs_plan *plan, const cs_sketch *sketch, uint32_t number,
                     cs_result *result) {
    const cs_pass *pass = &plan->passes[number];
    cs_list votes = {0};
    for (uint32_t t = 0; t < pass->trials; t++)
        run_trial(plan, sketch, &plan->trials[pass->first_trial + t], pass->spikes, &votes);
    cs_sort_by_key(&votes);
    *result = (cs_result){.entries = votes.at};
    for (size_t start = 0, n; start < votes.count; start += n) {
        cs_entry *run = votes.at + start;
        for (n = 1; start + n < votes.count && run[n].key == run->key;) n++;
        if (10 * n <= 9 * voters(plan, sketch, pass, run->key)) continue;
        const int64_t value = cs_median(run, n);
        votes.at[result->count++] = (cs_entry){cs_unscramble(plan, run->key), value, 0};
    }
    return -votes.failed;
}
