/* Proposing keys for the fit: from single rows, and from rows that agree. */
#ifndef CS_SEARCH_H
#define CS_SEARCH_H

#include "fit.h"

#define CS_SEARCHED 4   /* trials searched at a time; plans with more take turns */
#define CS_EFFORTS 4    /* kinds of search, each of which remembers what it has seen */
#define CS_FREE_BITS 3  /* a reading's weakest bits, which are flipped every way */
#define CS_PATTERNS 512 /* the most patterns in which its other bits are flipped */
#define CS_FRESH 0.05   /* a change in a row's energy that makes it worth searching again */

/* Rows that may share a key, each in a different one of the searched trials. */
typedef struct {
    uint32_t size;
    uint32_t rows[CS_SEARCHED], places[CS_SEARCHED]; /* the surest first */
} cs_clique;

typedef struct {
    const cs_fit *fit;
    cs_list candidates;
    uint32_t turn; /* searches so far, which vary the trials and the groups */
    uint32_t trial_count;
    const cs_trial *trials[CS_SEARCHED];
    double mean_totals[CS_SEARCHED];
    double *seen;     /* [effort][row]: the row's energy when it was last searched so */
    double *seen_now; /* the line of that for this search */
    /* Pattern i is pattern parent[i], with the bit flipped that is rank[i] from the weakest. */
    uint16_t parent[CS_PATTERNS];
    uint8_t rank[CS_PATTERNS];
    size_t pattern_count;
    struct cs_group *group;
} cs_search;

/* Returns 0 when memory is short; close it either way. */
int cs_search_open(cs_search *search, const cs_fit *fit);
void cs_search_close(cs_search *search);
/* Forget the candidates, and take the next trials. */
void cs_search_begin(cs_search *search, int effort);
/* Remember that these trials' rows have been searched. */
void cs_search_end(cs_search *search);
/* Pool the clique's rows, and make about that many guesses at the key that they hold. */
void cs_search_clique(cs_search *search, const cs_clique *clique, size_t guesses);
/* Read each row by itself. */
void cs_search_rows(cs_search *search, size_t guesses);
/* Find rows that agree, and read up to `share` cliques for each row. */
void cs_search_cliques(cs_search *search, double share, size_t guesses);

/* Whether a row holds half a unit or more. Missing rows hold nothing. */
static inline int cs_worth_reading(const cs_fit *fit, uint32_t row) {
    return fit->energy[row] >= fit->plan->bits / 4.0;
}

static inline int cs_search_fresh(const cs_search *search, uint32_t row) {
    return fabs(search->fit->energy[row] - search->seen_now[row]) >
           CS_FRESH * search->seen_now[row];
}

#endif
