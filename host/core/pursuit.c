/* Decoding a noisy sketch: locate, estimate, subtract, repeat. */
#include "fit.h"

#define MAX_ROUNDS 40
#define SEARCHED_TRIALS 4 /* a round; plans with more take turns */
#define MIN_CERTAINTY 7    /* log odds */
#define WEAK_BITS 3
#define VARIANTS (2 << WEAK_BITS)

typedef struct {
    cs_fit fit;
    cs_term *terms; /* every slot owns room for its rows, used or not */
    uint32_t *rows;
    size_t count, limit, step;
    cs_list candidates; /* ranked by `value` */
} pursuit;

/* A key fits the row it was read from by construction, so its other rows have to agree. */
static int worth_fitting(const cs_plan *plan, const cs_term *term) {
    return term->evidence > 0.45 * cs_fit_bar(plan) && term->elsewhere > 1;
}

static int worth_reporting(const cs_fit *fit, const cs_term *term) {
    /* In under 4 buckets a key's rows hold much the same noise, so their agreeing says little. */
    double crowding = fmax((double)fit->plan->trial_count / fit->plan->rows - 0.25, 0);
    return term->evidence > cs_fit_bar(fit->plan) * (1 + 16 * crowding) &&
           cs_fit_certainty(fit, term) > MIN_CERTAINTY;
}

/* The sign pattern of a row and its complement, each with the weakest bits flipped every way. */
static void read_variants(const cs_fit *fit, size_t row, uint64_t *variants) {
    const double *contrasts = fit->contrasts + row * fit->stride;
    double weakest[WEAK_BITS];
    uint64_t flips[WEAK_BITS + 1] = {0}, x = 0;
    for (int i = 0; i < WEAK_BITS; i++) weakest[i] = HUGE_VAL;
    for (uint32_t bit = 0; bit < fit->plan->bits; bit++) {
        double size = fabs(contrasts[bit]);
        x |= (uint64_t)(contrasts[bit] > 0) << bit;
        if (size >= weakest[WEAK_BITS - 1]) continue;
        int at = WEAK_BITS - 1;
        for (; at && weakest[at - 1] > size; at--)
            weakest[at] = weakest[at - 1], flips[at] = flips[at - 1];
        weakest[at] = size, flips[at] = 1ull << bit;
    }
    flips[WEAK_BITS] = cs_mask(fit->plan->bits);
    variants[0] = x;
    for (int i = 0; i <= WEAK_BITS; i++)
        for (int j = 0; j < 1 << i; j++) variants[(1 << i) + j] = variants[j] ^ flips[i];
}

/* List the variants that hash back to the row they were read from. */
static void search(pursuit *p, const cs_trial *trial) {
    const cs_plan *plan = p->fit.plan;
    uint64_t variants[CS_BLOCK];
    uint32_t sources[CS_BLOCK / VARIANTS], rows[CS_BLOCK];
    for (uint32_t row = trial->first_row, end = row + trial->buckets; row < end;) {
        size_t n = 0;
        for (; row < end && n < CS_BLOCK; row++) {
            if (p->fit.energy[row] < plan->bits / 4.0) continue; /* less than half a unit */
            sources[n / VARIANTS] = row;
            read_variants(&p->fit, row, variants + n);
            n += VARIANTS;
        }
        plan->kernel->rows(plan, trial, variants, n, rows);
        for (size_t i = 0; i < n; i++)
            if (rows[i] == sources[i / VARIANTS]) cs_push(&p->candidates, variants[i], 1, 0);
    }
}

/* Drop repeats and keys already in the fit, and put the best supported first. */
static void rank(pursuit *p) {
    cs_list *list = &p->candidates;
    size_t kept = 0;
    for (size_t i = 0; i < p->count; i++) cs_push(list, p->terms[i].x, INT32_MIN, 0);
    cs_merge(list, 0);
    for (size_t i = 0; i < list->count; i++) {
        if (list->at[i].value < 0) continue;
        cs_term term = cs_fit_term(&p->fit, list->at[i].key, p->terms[p->count].rows);
        cs_fit_propose(&p->fit, &term);
        if (worth_fitting(p->fit.plan, &term))
            list->at[kept++] = (cs_entry){term.x, (int64_t)(16 * fmin(term.evidence, 1e9)), 0};
    }
    list->count = kept;
    cs_sort_by_size(list);
}

/* Each candidate is weighed again, as those before it may have explained its rows. */
static void admit(pursuit *p) {
    for (size_t i = 0, end = p->count + p->step; i < p->candidates.count && p->count < end; i++) {
        cs_term *term = p->terms + p->count;
        *term = cs_fit_term(&p->fit, p->candidates.at[i].key, term->rows);
        double value = cs_fit_propose(&p->fit, term);
        if (!worth_fitting(p->fit.plan, term)) continue;
        cs_fit_move(&p->fit, term, value);
        p->count++;
    }
}

/* Columns of different keys are nearly orthogonal, so a few Gauss-Seidel sweeps solve the fit. */
static void refine(pursuit *p, int sweeps) {
    cs_fit_set_floor(&p->fit);
    while (sweeps--)
        for (size_t i = 0; i < p->count; i++) cs_fit_refine(&p->fit, p->terms + i);
}

static int by_magnitude(const void *a, const void *b) {
    const cs_term *left = a, *right = b;
    if (fabs(left->value) != fabs(right->value)) return fabs(left->value) < fabs(right->value) ? 1 : -1;
    return (left->x > right->x) - (left->x < right->x);
}

static void prune(pursuit *p) {
    size_t kept = 0;
    if (p->count > p->limit) qsort(p->terms, p->count, sizeof *p->terms, by_magnitude);
    for (size_t i = 0; i < p->count; i++) {
        cs_term term = p->terms[i];
        cs_fit_weigh(&p->fit, &term);
        if (kept < p->limit && worth_fitting(p->fit.plan, &term) && fabs(term.value) >= 0.25) {
            p->terms[i] = p->terms[kept];
            p->terms[kept++] = term;
        } else {
            cs_fit_move(&p->fit, &term, 0);
        }
    }
    p->count = kept;
}

static void run(pursuit *p) {
    const cs_plan *plan = p->fit.plan;
    uint32_t searched = CS_MIN(plan->trial_count, SEARCHED_TRIALS), next = 0;
    int patience = plan->trial_count > searched ? 3 : 1, stalls = 0;
    cs_fit_set_floor(&p->fit);
    for (int round = 0; round < MAX_ROUNDS && stalls < patience; round++) {
        double before = p->fit.floor;
        p->candidates.count = 0;
        for (uint32_t t = 0; t < searched; t++) search(p, &plan->trials[next++ % plan->trial_count]);
        rank(p);
        admit(p);
        refine(p, 1);
        prune(p);
        refine(p, 1);
        stalls = p->fit.floor < before * (1 - 0.25 / plan->rows) ? 0 : stalls + 1;
    }
    refine(p, 2);
    for (size_t i = 0; i < p->count; i++) cs_fit_weigh(&p->fit, p->terms + i);
}

static void report(pursuit *p, cs_list *found) {
    const double largest = 4e18;
    size_t kept = 0;
    for (size_t i = 0; i < p->count; i++)
        cs_push(found, p->terms[i].x, llround(fmax(fmin(p->terms[i].value, largest), -largest)), 0);
    if (found->failed || !cs_fit_errors(&p->fit, p->terms, p->count, found->at)) {
        found->failed = 1;
        return;
    }
    for (size_t i = 0; i < p->count; i++)
        if (worth_reporting(&p->fit, p->terms + i)) found->at[kept++] = found->at[i];
    found->count = kept;
}

void cs_pursue(const cs_plan *plan, const cs_sketch *sketch, cs_list *found) {
    pursuit p = {0};
    p.limit = (size_t)CS_MIN(2ull * plan->spikes + 8, 2ull * plan->rows);
    /* Keys that share most of their rows can be chosen to explain any noise. */
    p.limit = (size_t)fmin((double)p.limit, fmax(pow((double)plan->rows / plan->trial_count, 3) / 4, 1));
    p.step = (p.limit + 1) / 2;
    size_t slots = p.limit + p.step + 1;
    p.terms = calloc(slots, sizeof *p.terms);
    p.rows = calloc(slots, plan->trial_count * sizeof *p.rows);
    if (cs_fit_open(&p.fit, plan, sketch) && p.terms && p.rows) {
        for (size_t i = 0; i < slots; i++) p.terms[i].rows = p.rows + i * plan->trial_count;
        run(&p);
        report(&p, found);
        found->failed |= p.candidates.failed;
    } else {
        found->failed = 1;
    }
    cs_fit_close(&p.fit);
    free(p.terms);
    free(p.rows);
    free(p.candidates.at);
}
