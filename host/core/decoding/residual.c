/* A sketch minus some entries, in exact arithmetic. */
#include "decode.h"

void cs_residual_open(cs_residual *residual, const cs_plan *plan, const cs_sketch *sketch) {
    memset(residual, 0, sizeof *residual);
    residual->plan = plan;
    residual->sketch = sketch;
    residual->head = calloc(plan->rows, sizeof *residual->head);
    residual->state = calloc(plan->rows, 1);
    residual->taken.failed = !residual->head || !residual->state;
    if (sketch->missing && !residual->taken.failed)
        for (uint32_t row = 0; row < plan->rows; row++)
            if (sketch->missing[row]) residual->state[row] = CS_ROW_MISSING;
}

void cs_residual_close(cs_residual *residual) {
    free(residual->head);
    free(residual->next);
    free(residual->state);
    free(residual->taken.at);
}

void cs_residual_link(cs_residual *residual, size_t first, const cs_trial *emptied) {
    const cs_plan *plan = residual->plan;
    cs_list *taken = &residual->taken;
    if (taken->failed || first == taken->count) return;
    size_t links = taken->room * plan->trial_count + 1;
    if (residual->links < links) {
        uint32_t *next = links < UINT32_MAX ? realloc(residual->next, links * sizeof *next) : NULL;
        if (!next) {
            taken->failed = 1;
            return;
        }
        residual->next = next;
        residual->links = links;
    }
    /* Hash first, so that the scattered accesses come close enough together to overlap. */
    uint32_t *next = residual->next, *head = residual->head;
    uint8_t *state = residual->state;
    uint32_t link = (uint32_t)first * plan->trial_count, end = link;
    for (size_t i = first; i < taken->count; i++)
        for (uint32_t t = 0; t < plan->trial_count; t++)
            next[++end] = cs_row(plan, &plan->trials[t], taken->at[i].key);
    while (link < end) {
        uint32_t row = next[++link];
        next[link] = head[row];
        head[row] = link;
        if (emptied && row - emptied->first_row < emptied->buckets) continue;
        if (state[row] != CS_ROW_MISSING) state[row] = CS_ROW_CHANGED;
    }
}

void cs_residual_take(cs_residual *residual, uint64_t x, int64_t value) {
    size_t first = residual->taken.count;
    cs_push(&residual->taken, x, value, 0);
    cs_residual_link(residual, first, NULL);
}

/* NIBBLE[n][i] is all ones if bit i of n is set. */
#define MASKS(n) {-((n) & 1), -((n) >> 1 & 1), -((n) >> 2 & 1), -((n) >> 3 & 1)}
#define FOUR_MASKS(n) MASKS(n), MASKS(n + 1), MASKS(n + 2), MASKS(n + 3)
static const int64_t NIBBLE[16][4] = {FOUR_MASKS(0), FOUR_MASKS(4), FOUR_MASKS(8), FOUR_MASKS(12)};

int cs_residual_row(const cs_residual *residual, uint32_t row, int64_t *counters) {
    const cs_plan *plan = residual->plan;
    const size_t width = plan->width;
    int64_t any = 0;
    memcpy(counters, residual->sketch->counters + row * width, width * sizeof *counters);
    for (size_t i = width; (i - 1) % 4; i++) counters[i] = 0; /* the tests go four at a time */
    for (uint32_t link = residual->head[row]; link; link = residual->next[link]) {
        cs_entry entry = residual->taken.at[(link - 1) / plan->trial_count];
        if (plan->moments) {
            int64_t amounts[3];
            cs_moments_contribution(plan, entry.key, cs_minus(0, entry.value), amounts);
            cs_add_row(plan, counters, amounts);
            continue;
        }
        counters[0] = cs_minus(counters[0], entry.value);
        for (size_t at = 1; at < width; at += 4, entry.key >>= 4)
            for (size_t i = 0; i < 4; i++)
                counters[at + i] = cs_minus(counters[at + i], entry.value & NIBBLE[entry.key & 15][i]);
    }
    if (residual->sketch->wrapped)
        for (size_t i = 0; i < width; i++) counters[i] = cs_wrap(counters[i], 1);
    for (size_t i = 0; i < width; i++) any |= counters[i];
    return any != 0;
}

double cs_residual_share(const cs_residual *residual) {
    const cs_plan *plan = residual->plan;
    int64_t left[CS_MAX_WIDTH];
    double before = 0, after = 0;
    for (uint32_t row = 0; row < plan->rows; row++) {
        if (residual->state[row] == CS_ROW_MISSING) continue;
        const int64_t *whole = residual->sketch->counters + (size_t)row * plan->width;
        int any = cs_residual_row(residual, row, left);
        if (plan->moments) { /* moments have no size, so count rows */
            before += whole[0] != 0 || any;
            after += any;
            continue;
        }
        for (uint32_t i = 0; i < plan->width; i++) {
            before += fabs((double)cs_wrap(whole[i], residual->sketch->wrapped));
            after += fabs((double)left[i]);
        }
    }
    return after > 0 ? after / fmax(before, after) : 0;
}
