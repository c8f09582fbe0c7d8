/* The terms of a fit, taken together. */
#include "fit.h"

int cs_terms_open(cs_terms *terms, const cs_plan *plan, size_t room) {
    *terms = (cs_terms){NULL, NULL, 0, 0, room};
    if (room >= SIZE_MAX / sizeof(cs_term) / plan->trial_count) return 0;
    terms->at = malloc((room + 1) * sizeof *terms->at);
    terms->rows = malloc((room + 1) * plan->trial_count * sizeof *terms->rows);
    return terms->at && terms->rows;
}

void cs_terms_close(cs_terms *terms) {
    free(terms->at);
    free(terms->rows);
}

cs_term *cs_terms_next(cs_terms *terms, const cs_fit *fit, uint64_t x) {
    const cs_plan *plan = fit->plan;
    cs_term *term = terms->at + terms->count;
    if (terms->count == terms->touched)
        term->rows = terms->rows + terms->touched++ * plan->trial_count;
    *term = (cs_term){x, 0, term->rows, 0, 0, 0};
    for (uint32_t t = 0; t < plan->trial_count; t++) {
        uint32_t row = cs_row(plan, &plan->trials[t], x);
        if (!cs_missing(fit->sketch, row)) term->rows[term->row_count++] = row;
    }
    return term;
}

void cs_terms_add(cs_terms *terms, cs_fit *fit, uint64_t x, double value) {
    cs_fit_move(fit, cs_terms_next(terms, fit, x), value);
    terms->count++;
}

void cs_terms_refine(cs_terms *terms, cs_fit *fit) {
    for (size_t i = 0; i < terms->count; i++) cs_fit_refine(fit, terms->at + i);
}

void cs_terms_count_loads(const cs_terms *terms, cs_fit *fit) {
    memset(fit->loads, 0, fit->plan->rows * sizeof *fit->loads);
    for (size_t i = 0; i < terms->count; i++)
        for (uint32_t t = 0; t < terms->at[i].row_count; t++) fit->loads[terms->at[i].rows[t]]++;
}

double cs_error_bars(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries) {
    cs_fit fit;
    cs_terms terms = {0};
    if (cs_fit_open(&fit, plan, sketch) && cs_terms_open(&terms, plan, entries->count)) {
        for (size_t i = 0; i < entries->count; i++)
            cs_terms_add(&terms, &fit, entries->at[i].key, (double)entries->at[i].value);
        cs_fit_set_floor(&fit);
        cs_terms_refine(&terms, &fit);
        cs_terms_count_loads(&terms, &fit);
        for (size_t i = 0; i < entries->count; i++) {
            cs_fit_weigh(&fit, terms.at + i);
            entries->at[i].error = cs_fit_error(&fit, terms.at + i, entries->at[i].value, 1);
        }
    } else {
        entries->failed = 1;
    }
    double noise = cs_fit_noise(&fit);
    cs_terms_close(&terms);
    cs_fit_close(&fit);
    return noise;
}
