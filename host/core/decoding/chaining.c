/* One pass of Figure 2 of the paper: bit tests, the largest of each trial, the vote, medians. */
#include "decode.h"

static int by_value(const void *a, const void *b) {
    int64_t left = ((const cs_entry *)a)->value, right = ((const cs_entry *)b)->value;
    return (left > right) - (left < right);
}

/* Add a trial's largest distinct spikes to the votes. */
static void run_trial(const cs_plan *plan, const cs_sketch *sketch, const cs_trial *trial,
                      uint32_t spikes, cs_list *votes) {
    cs_list seen = {0};
    for (size_t r = trial->first_row; r < trial->first_row + trial->buckets; r++) {
        const int64_t *row = sketch->counters + r * plan->width;
        int64_t total = cs_wrap(row[0], sketch->wrapped);
        if (!total || cs_missing(sketch, r)) continue;
        uint64_t x = 0;
        for (uint32_t bit = plan->bits; bit; bit--)
            x = 2 * x + (cs_magnitude(cs_wrap(row[bit], sketch->wrapped)) >
                         cs_magnitude(cs_wrap(cs_minus(total, row[bit]), sketch->wrapped)));
        cs_push(&seen, x, total, 0);
    }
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
    *result = (cs_result){votes.at, 0, 0, 0, 0, 0};
    for (size_t start = 0, n; start < votes.count; start += n) {
        cs_entry *run = votes.at + start;
        for (n = 1; start + n < votes.count && run[n].key == run->key;) n++;
        if (10 * n <= 9 * voters(plan, sketch, pass, run->key)) continue;
        qsort(run, n, sizeof *run, by_value);
        votes.at[result->count++] = (cs_entry){cs_unscramble(plan, run->key), run[n / 2].value, 0};
    }
    return -votes.failed;
}
