/* Taking two keys out of one row of bit tests, which carries peeling past its usual threshold.
 *
 * With values a and b, each test reads 0, a, b or a + b, and so gives a bit of both keys. If a = b
 * or a = -b, half the bits stay open; they are guessed, and the hash rules out wrong guesses. */
#include "decode.h"

/* A small pair among large entries hardly shows in its other rows, so allow a slight loss. */
#define MIN_SUPPORT (-2.0)

typedef struct {
    int64_t value[2];
    uint64_t known, open; /* bits of the first key */
    uint64_t differ;      /* bits in which the second differs from it */
    uint32_t open_count;
} pair;

static int read_pair(const int64_t *row, uint32_t bits, int wrapped, pair *out) {
    int64_t total = row[0], a = 0;
    for (uint32_t bit = 1; bit <= bits && !a; bit++)
        if (row[bit] != total) a = row[bit];
    int64_t b = cs_wrap(cs_minus(total, a), wrapped);
    *out = (pair){{a, b}, 0, 0, 0, 0};
    for (uint32_t bit = 0; bit < bits; bit++) {
        int64_t test = row[1 + bit];
        int differ = test == a || test == b;
        if (!differ && test && test != total) return 0;
        int open = differ ? a == b : !total;
        out->differ |= (uint64_t)differ << bit;
        out->open |= (uint64_t)open << bit;
        out->open_count += (uint32_t)open;
        out->known |= (uint64_t)(!open && (test == a || test == total)) << bit;
    }
    if (a == b && out->open) { /* the keys can swap, so one open bit is ours to choose */
        out->open &= out->open - 1;
        out->open_count--;
    }
    return a != 0;
}

/* The log-likelihood ratio of the pair, from its rows in the other trials. */
static double support(const cs_residual *residual, const cs_trial *own, const pair *p, uint64_t x) {
    const cs_plan *plan = residual->plan;
    const uint64_t keys[2] = {x, x ^ p->differ};
    int64_t counters[CS_MAX_WIDTH];
    double sum = 0;
    for (const cs_trial *trial = plan->trials; trial < plan->trials + plan->trial_count; trial++) {
        if (trial == own) continue;
        uint32_t rows[2] = {cs_row(plan, trial, keys[0]), cs_row(plan, trial, keys[1])};
        for (int side = rows[0] == rows[1]; side < 2; side++) {
            if (residual->state[rows[side]] == CS_ROW_MISSING) continue;
            if (!cs_residual_row(residual, rows[side], counters)) return -HUGE_VAL;
            double before = 1, after = 1;
            for (uint32_t bit = 0; bit < plan->bits; bit++) {
                double contrast = 2.0 * (double)counters[1 + bit] - (double)counters[0];
                before += contrast * contrast;
                for (int k = 0; k < 2; k++)
                    if (rows[k] == rows[side])
                        contrast -= (keys[k] >> bit & 1 ? 1 : -1) * (double)p->value[k];
                after += contrast * contrast;
            }
            sum += plan->bits / 2.0 * log(before / after);
        }
    }
    return sum;
}

int cs_split(cs_residual *residual, const cs_trial *trial, uint32_t row, uint32_t effort,
             int64_t *budget) {
    const cs_plan *plan = residual->plan;
    int64_t counters[CS_MAX_WIDTH];
    uint64_t guesses[CS_BLOCK], subset = 0, best = 0;
    uint32_t rows[CS_BLOCK];
    double best_support = MIN_SUPPORT;
    pair p;
    cs_residual_row(residual, row, counters);
    int is_pair = read_pair(counters, plan->bits, residual->sketch->wrapped, &p);
    if (is_pair && p.open_count > effort) return 0;
    residual->state[row] = CS_ROW_TRIED;
    if (!is_pair) return 0;
    do {
        size_t n = 0;
        do {
            guesses[n++] = p.known | subset;
            subset = (subset - p.open) & p.open;
        } while (subset && n < CS_BLOCK);
        if ((*budget -= (int64_t)n * trial->independence) < 0) return 0;
        plan->kernel->rows(plan, trial, guesses, n, rows);
        for (size_t i = 0; i < n; i++) {
            if (rows[i] != row || cs_row(plan, trial, guesses[i] ^ p.differ) != row) continue;
            double s = support(residual, trial, &p, guesses[i]);
            *budget -= (int64_t)plan->trial_count * plan->bits;
            if (s > best_support) best_support = s, best = guesses[i];
        }
    } while (subset);
    if (best_support <= MIN_SUPPORT) return 0;
    cs_residual_take(residual, best, p.value[0]);
    cs_residual_take(residual, best ^ p.differ, p.value[1]);
    return 1;
}
