/* A weighted least-squares fit of some keys to the contrasts of a sketch.
 *
 * The contrast of a bit is 2 * test - total. A key adds plus or minus its value to each, and the
 * small entries that share its row largely cancel. Each row is taken to have Gaussian noise of its
 * own unknown size, so it is weighted by the inverse of the energy left in it. */
#ifndef CS_FIT_H
#define CS_FIT_H

#include "decode.h"

typedef struct {
    uint64_t x;
    double value;
    uint32_t *rows; /* its rows that are not missing */
    uint32_t row_count;
    double evidence;  /* log-likelihood ratio against a value of zero */
    double elsewhere; /* the same without the row that gives most */
} cs_term;

typedef struct {
    const cs_plan *plan;
    const cs_sketch *sketch;
    size_t stride;
    void *memory;
    double used[64];   /* 1 for each bit of a key, and 0 for the padding */
    double *contrasts; /* [row][stride], minus the terms */
    double *energy;    /* each row's sum of squared contrasts */
    double *totals;    /* each row's total, minus the terms */
    uint32_t *loads;   /* the terms in each row, when they were last counted */
    double floor;      /* added to energies, so that no row is trusted without limit */
} cs_fit;

static inline double *cs_fit_row(const cs_fit *fit, size_t row) {
    return fit->contrasts + row * fit->stride;
}

/* The evidence that a key needs to be reported. Chance gives one key in e^n an evidence of n, and
 * there are 2^bits keys to choose from. */
static inline double cs_fit_bar(const cs_plan *plan) { return 0.6931 * plan->bits + 3; }

/* Returns 0 when memory is short; close it either way. */
int cs_fit_open(cs_fit *fit, const cs_plan *plan, const cs_sketch *sketch);
void cs_fit_close(cs_fit *fit);
void cs_fit_set_floor(cs_fit *fit);
/* The size of a typical contrast, when the floor was last set. */
double cs_fit_noise(const cs_fit *fit);
/* Give the term a value, and keep the contrasts in step. */
void cs_fit_move(cs_fit *fit, cs_term *term, double value);
/* For a term at zero: a robust first value. Sets the evidence for that value. */
double cs_fit_propose(const cs_fit *fit, cs_term *term);
/* The term's best value, given all the others, and moving it there. */
double cs_fit_best(const cs_fit *fit, const cs_term *term);
void cs_fit_refine(cs_fit *fit, cs_term *term);
void cs_fit_weigh(const cs_fit *fit, cs_term *term);
/* The log odds that the term's key is right, against its being a few bits from the right one. */
double cs_fit_certainty(const cs_fit *fit, const cs_term *term);
/* The share of the contrasts in the term's rows that fitting uses up. It needs the loads. */
double cs_fit_share(const cs_fit *fit, const cs_term *term);
/* The half-width of a 95% interval round `value`, for a key that was searched for or given. It
 * needs the loads. */
double cs_fit_error(const cs_fit *fit, const cs_term *term, int64_t value, int searched);

static inline int64_t cs_rounded(double value) { return llround(fmax(fmin(value, 4e18), -4e18)); }

/* Up to `room` terms. A slot that has been touched owns room for its rows, used or not. */
typedef struct {
    cs_term *at;
    uint32_t *rows;
    size_t count, touched, room;
} cs_terms;

/* Returns 0 when memory is short; close it either way. */
int cs_terms_open(cs_terms *terms, const cs_plan *plan, size_t room);
void cs_terms_close(cs_terms *terms);
/* A term at zero, in the slot after the last. Raising `count` keeps it. */
cs_term *cs_terms_next(cs_terms *terms, const cs_fit *fit, uint64_t x);
void cs_terms_add(cs_terms *terms, cs_fit *fit, uint64_t x, double value);
/* One Gauss-Seidel sweep. Keys' columns are nearly orthogonal, so a few solve the fit. */
void cs_terms_refine(cs_terms *terms, cs_fit *fit);
void cs_terms_count_loads(const cs_terms *terms, cs_fit *fit);

#endif
