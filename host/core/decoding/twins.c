/* Solutions that are not the only one.
 *
 * Twins are keys with values of one size that share every row. Bit tests give their sum, so the two
 * could trade some bits and leave every counter the same, if the new keys hashed to those rows too.
 * In a plan with few rows and trials, that is not rare. */
#include "decode.h"

#define NEGLIGIBLE 1e-8   /* a chance that is not worth the time to rule out */
#define MOST_OPEN_BITS 22 /* with more, trades are not tried, but taken to work if they might */

/* The rows of x that are not missing, mixed into one number. */
static uint64_t fingerprint(const cs_plan *plan, const cs_sketch *sketch, uint64_t x) {
    uint64_t print = 0;
    for (uint32_t t = 0; t < plan->trial_count; t++) {
        uint32_t row = cs_row(plan, &plan->trials[t], x);
        print = print * 0x9E3779B97F4A7C15u + (cs_missing(sketch, row) ? 0 : row + 1);
    }
    return print;
}

static int can_trade(const cs_plan *plan, const cs_sketch *sketch, cs_entry a, cs_entry b,
                     double sharing) {
    const uint64_t differ = a.key ^ b.key, print = fingerprint(plan, sketch, a.key);
    const uint64_t open = a.value == b.value ? differ : ~differ & cs_mask(plan->bits);
    int open_bits = 0;
    for (uint64_t rest = open; rest; rest &= rest - 1) open_bits++;
    if (open_bits > MOST_OPEN_BITS) return ldexp(sharing * sharing, open_bits) > NEGLIGIBLE;
    const uint32_t row = cs_row(plan, plan->trials, a.key);
    for (uint64_t traded = open; traded; traded = (traded - 1) & open) {
        if (!cs_missing(sketch, row) && cs_row(plan, plan->trials, a.key ^ traded) != row) continue;
        if (traded != differ && fingerprint(plan, sketch, a.key ^ traded) == print &&
            fingerprint(plan, sketch, b.key ^ traded) == print)
            return 1;
    }
    return 0;
}

int cs_drop_twins(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries) {
    double sharing = 1; /* the chance that two keys share every row */
    for (uint32_t t = 0; t < plan->trial_count; t++)
        if (!plan->trials[t].taper) sharing /= plan->trials[t].buckets;
    const double pairs = (double)entries->count * (double)entries->count / 2;
    const double trades = ldexp(1, (int)CS_MIN(plan->bits, MOST_OPEN_BITS));
    if (plan->moments || plan->reed_solomon) return 0; /* neither can have such pairs */
    if (pairs * trades * sharing * sharing * sharing < NEGLIGIBLE) return 0;
    cs_list prints = {0}; /* the value is a place among the entries */
    int dropped = 0;
    cs_merge(entries, sketch->wrapped);
    for (size_t i = 0; i < entries->count; i++) {
        uint64_t print = fingerprint(plan, sketch, entries->at[i].key);
        cs_push(&prints, print + cs_magnitude(entries->at[i].value) * 0xD6E8FEB86659FD93u,
                (int64_t)i, 0);
    }
    cs_sort_by_key(&prints);
    for (size_t i = 0; i < prints.count; i++)
        for (size_t j = i + 1; j < prints.count && prints.at[j].key == prints.at[i].key; j++) {
            cs_entry *a = entries->at + prints.at[i].value, *b = entries->at + prints.at[j].value;
            if (a->error && b->error) continue;
            if (can_trade(plan, sketch, *a, *b, sharing)) a->error = b->error = 1;
        }
    for (size_t i = 0; i < entries->count; i++)
        if (entries->at[i].error) entries->at[i].value = 0, dropped = 1;
    entries->failed |= prints.failed;
    free(prints.at);
    return dropped;
}
