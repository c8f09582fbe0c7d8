/* The values of given keys, large or not, read from the rows minus the known entries.
 *
 * A key that is given needs no finding, and little evidence to be believed. So the keys that stand
 * out join the fit, and quieten the rows for the rest. If the rows have room, all of them are then
 * fitted together, which leaves no noise at all when they are all the keys that there are. */
#include "fit.h"

#define MAX_ROUNDS 30
#define MAX_SWEEPS 500
#define MAX_SHARE 0.75 /* of a term's contrasts that may be used up by fitting */
#define JOINT_GAIN 0.8 /* the joint fit is used if its bars are this much of the others' */

typedef struct {
    cs_fit fit;
    cs_terms terms;
    cs_entry *asked; /* with scrambled keys */
    size_t count;
    size_t *slots; /* for each asked key, 1 more than its place among the terms, or 0 */
} estimation;

static void join(estimation *e, size_t i, double value) {
    cs_terms_add(&e->terms, &e->fit, e->asked[i].key, value);
    e->slots[i] = e->terms.count;
}

/* Both lists are in order of key. */
static void take_known(estimation *e, const cs_list *known) {
    size_t i = 0;
    for (size_t k = 0; k < known->count; k++) {
        cs_terms_add(&e->terms, &e->fit, known->at[k].key, (double)known->at[k].value);
        while (i < e->count && e->asked[i].key < known->at[k].key) i++;
        if (i < e->count && e->asked[i].key == known->at[k].key) e->slots[i] = e->terms.count;
    }
}

static void take_outstanding(estimation *e) {
    const double bar = log((double)e->count + 1) + 2;
    for (size_t round = 0, before = SIZE_MAX; round < MAX_ROUNDS; round++) {
        for (int sweep = 0; sweep < 3; sweep++) {
            cs_fit_set_floor(&e->fit);
            cs_terms_refine(&e->terms, &e->fit);
        }
        if (e->terms.count == before) break;
        before = e->terms.count;
        for (size_t i = 0; i < e->count && e->terms.count < e->terms.room / 2; i++) {
            if (e->slots[i]) continue;
            cs_term *term = cs_terms_next(&e->terms, &e->fit, e->asked[i].key);
            double value = cs_fit_propose(&e->fit, term);
            if (term->evidence > bar && fabs(value) >= 0.25) join(e, i, value);
        }
    }
}

static double total_energy(const cs_fit *fit) {
    double sum = 0;
    for (uint32_t row = 0; row < fit->plan->rows; row++) sum += fit->energy[row];
    return sum;
}

/* Fit every asked key. Returns 0 if the rows have too little room, or the fit does not settle. */
static int take_all(estimation *e) {
    size_t outside = 0;
    for (size_t i = 0; i < e->count; i++) outside += !e->slots[i];
    if (!outside || e->terms.count + outside > e->terms.room) return 0;
    for (size_t i = 0; i < e->count; i++)
        if (!e->slots[i]) join(e, i, 0);
    cs_terms_count_loads(&e->terms, &e->fit);
    for (cs_term *term = e->terms.at; term < e->terms.at + e->terms.count; term++)
        if (term->row_count && cs_fit_share(&e->fit, term) > MAX_SHARE) return 0;
    /* So many terms could empty a row by chance, so a quiet row gets little more trust. */
    double energy = total_energy(&e->fit);
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        const double before = energy;
        e->fit.floor = 10 * energy / e->fit.plan->rows + 1;
        cs_terms_refine(&e->terms, &e->fit);
        energy = total_energy(&e->fit);
        if (energy > 0.9999 * before || energy < 1e-6) return 1;
    }
    return 0;
}

/* Returns the sum of the bars that are finite. */
static double read_all(estimation *e, cs_entry *out) {
    double sum = 0;
    cs_terms_count_loads(&e->terms, &e->fit);
    for (size_t i = 0; i < e->count; i++) {
        const cs_term *term = e->slots[i] ? e->terms.at + e->slots[i] - 1
                                          : cs_terms_next(&e->terms, &e->fit, e->asked[i].key);
        out[i].value = cs_rounded(cs_fit_best(&e->fit, term));
        out[i].error = term->row_count ? cs_fit_error(&e->fit, term, out[i].value, 0) : HUGE_VAL;
        if (term->row_count) sum += out[i].error;
    }
    return sum;
}

static void estimate(estimation *e, const cs_list *known, cs_entry *joint) {
    take_known(e, known);
    take_outstanding(e);
    double apart = read_all(e, e->asked);
    if (!take_all(e) || read_all(e, joint) >= JOINT_GAIN * apart) return;
    for (size_t i = 0; i < e->count; i++)
        e->asked[i].value = joint[i].value, e->asked[i].error = joint[i].error;
}

void cs_estimate_from(const cs_plan *plan, const cs_sketch *sketch, const cs_list *known,
                      cs_list *asked) {
    const size_t most = (size_t)(MAX_SHARE * plan->rows * plan->bits);
    estimation e = {0};
    cs_entry *joint = calloc(asked->count + 1, sizeof *joint);
    e.asked = asked->at;
    e.count = asked->count;
    e.slots = calloc(asked->count + 1, sizeof *e.slots);
    size_t room = CS_MAX(CS_MIN(2 * (known->count + asked->count), most), known->count);
    if (joint && e.slots && cs_fit_open(&e.fit, plan, sketch) &&
        cs_terms_open(&e.terms, plan, room)) {
        estimate(&e, known, joint);
    } else {
        asked->failed = 1;
    }
    cs_terms_close(&e.terms);
    cs_fit_close(&e.fit);
    free(e.slots);
    free(joint);
}
