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
    double *contrasts; /* [row][stride], less the terms */
    double *energy;    /* each row's sum of squared contrasts */
    double floor;      /* added to energies, so that no row is trusted without limit */
} cs_fit;

/* The evidence that a key needs to be reported. Chance gives one key in e^n an evidence of n, and
 * there are 2^bits keys to choose from. */
static inline double cs_fit_bar(const cs_plan *plan) { return 0.6931 * plan->bits + 3; }

/* Returns 0 when memory is short; close it either way. */
int cs_fit_open(cs_fit *fit, const cs_plan *plan, const cs_sketch *sketch);
void cs_fit_close(cs_fit *fit);
void cs_fit_set_floor(cs_fit *fit);
/* Start a term at zero. `rows` has room for one row a trial. */
cs_term cs_fit_term(const cs_fit *fit, uint64_t x, uint32_t *rows);
/* Give the term a value, and keep the contrasts in step. */
void cs_fit_move(cs_fit *fit, cs_term *term, double value);
/* For a term at zero: a robust first value. Sets the evidence for that value. */
double cs_fit_propose(const cs_fit *fit, cs_term *term);
/* Move the term to its best value, given all the others. */
void cs_fit_refine(cs_fit *fit, cs_term *term);
void cs_fit_weigh(const cs_fit *fit, cs_term *term);
/* The log odds that the term's key is right, against its being a few bits from the right one. */
double cs_fit_certainty(const cs_fit *fit, const cs_term *term);
/* Set the entries' errors to the half-widths of 95% intervals round their values. */
int cs_fit_errors(const cs_fit *fit, const cs_term *terms, size_t count, cs_entry *entries);

#endif
