/* Choosing a profile's decoder. The usual one is: peel; failing that, fit; then see if peeling
 * can finish from the fit. */
#include "decode.h"

#define EFFORT 20
#define EFFORT_AFTER_FIT 8

static void open_without(cs_residual *residual, const cs_plan *plan, const cs_sketch *sketch,
                      const cs_list *entries) {
    cs_residual_open(residual, plan, sketch);
    for (size_t i = 0; i < entries->count; i++)
        cs_residual_take(residual, entries->at[i].key, entries->at[i].value);
}

/* Peel what `entries` leave. They are replaced if that solves the sketch, and for rows of moments,
 * where each peeled entry is verified by itself. */
static int peel_from(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries) {
    cs_residual residual;
    open_without(&residual, plan, sketch, entries);
    int solved = cs_peel(&residual, entries->count ? EFFORT_AFTER_FIT : EFFORT);
    if (solved || plan->moments || residual.taken.failed) {
        cs_list swap = *entries;
        *entries = residual.taken;
        residual.taken = swap;
    }
    cs_residual_close(&residual);
    return solved;
}

static void measure(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries,
                    cs_result *result) {
    cs_residual residual;
    open_without(&residual, plan, sketch, entries);
    if (residual.taken.failed) entries->failed = 1;
    else result->unexplained = cs_residual_share(&residual);
    cs_residual_close(&residual);
}

static void map_keys(const cs_plan *plan, cs_list *entries, int scramble) {
    for (cs_entry *e = entries->at, *end = e ? e + entries->count : e; e != end; e++)
        e->key = scramble ? cs_scramble(plan, e->key) : cs_unscramble(plan, e->key);
}

static int finish(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries, int solved,
                  double noise, size_t keep, cs_result *result) {
    if (solved && !entries->failed && cs_drop_twins(plan, sketch, entries)) solved = 0, noise = 0;
    map_keys(plan, entries, 0);
    cs_merge(entries, sketch->wrapped);
    cs_sort_by_size(entries);
    *result = (cs_result){entries->at, CS_MIN(entries->count, keep), entries->count, solved, 0,
                          solved ? 0 : noise, 0};
    entries->count = result->count;
    if (!solved || result->count < result->found) {
        map_keys(plan, entries, 1);
        measure(plan, sketch, entries, result);
        map_keys(plan, entries, 0);
    }
    return -entries->failed;
}

/* Give error bars to entries whose values are settled. */
static int assess(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries, size_t keep,
                  cs_result *result) {
    result->unexplained = 1;
    measure(plan, sketch, entries, result);
    int solved = result->unexplained == 0;
    double noise = solved ? 0 : cs_error_bars(plan, sketch, entries);
    return finish(plan, sketch, entries, solved, noise, keep, result);
}

int cs_decode(const cs_plan *plan, const cs_sketch *sketch, size_t keep, cs_result *result) {
    cs_list entries = {0};
    if (plan->sums) return cs_powersum_decode(plan, sketch, keep, result);
    if (plan->reed_solomon) {
        cs_majority(plan, sketch, &entries);
        return assess(plan, sketch, &entries, keep, result);
    }
    double noise = 0;
    int solved = peel_from(plan, sketch, &entries);
    if (!solved && !plan->moments && !entries.failed) {
        noise = cs_pursue(plan, sketch, keep, &entries);
        solved = entries.count && !entries.failed && peel_from(plan, sketch, &entries);
    }
    return finish(plan, sketch, &entries, solved, noise, keep, result);
}

static cs_list scrambled(const cs_plan *plan, const cs_sketch *sketch, const cs_entry *given,
                         size_t count) {
    cs_list entries = {0};
    for (size_t i = 0; i < count; i++)
        cs_push(&entries, cs_scramble(plan, given[i].key), given[i].value, 0);
    cs_merge(&entries, sketch->wrapped);
    return entries;
}

int cs_assess(const cs_plan *plan, const cs_sketch *sketch, const cs_entry *given, size_t count,
              size_t keep, cs_result *result) {
    cs_list entries = scrambled(plan, sketch, given, count);
    return assess(plan, sketch, &entries, keep, result);
}

int cs_estimate(const cs_plan *plan, const cs_sketch *sketch, const cs_entry *given, size_t count,
                const uint64_t *keys, size_t key_count, cs_result *result) {
    cs_list known = scrambled(plan, sketch, given, count), asked = {0};
    for (size_t i = 0; i < key_count; i++) cs_push(&asked, cs_scramble(plan, keys[i]), 0, 0);
    cs_sort_by_key(&asked);
    asked.failed |= known.failed;
    if (!asked.failed) cs_estimate_from(plan, sketch, &known, &asked);
    map_keys(plan, &asked, 0);
    free(known.at);
    *result = (cs_result){.entries = asked.at, .count = asked.count};
    return -asked.failed;
}

void cs_result_free(cs_result *result) {
    free(result->entries);
    result->entries = NULL;
}
