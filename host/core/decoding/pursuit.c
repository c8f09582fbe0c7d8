/* Decoding a noisy sketch: locate, estimate, subtract, repeat. Each key taken out quietens its
 * rows, which lets fainter ones be read. */
#include "search.h"

/* These were set by measuring recall, false keys and time over many seeds, signals and shapes. */
#define MAX_ROUNDS 200
#define LAST_SWEEPS 3
#define MAX_LOAD 0.6           /* terms in a row, for each of its contrasts */
#define FITTING_SHARE 0.7      /* of the evidence that a key needs to be reported */
#define MIN_ODDS_TO_FIT (-0.5) /* log odds that the key is right */
#define MIN_ODDS_TO_REPORT 6
#define LONG_LIST 16 /* keys; a shorter list needs more evidence for each */
#define DOUBT 1.5    /* for each factor of e by which it is shorter */
#define BUDGET 144   /* of a pruned decode, in the costs below for each trial searched */

/* A round starts with the cheapest search, and tries harder when that stops paying. */
typedef struct {
    size_t row_guesses, clique_guesses;
    double cliques; /* for each row */
    double cost;
    double gain;    /* it pays if it takes this share of a typical row's energy */
    double clarity; /* it is not needed once the wanted values are this many times their errors */
} effort;

static const effort EFFORTS[CS_EFFORTS] = {
    {8, 0, 0, 1, 0.15, 60},
    {0, 64, 0.5, 2, 0.1, 60},
    {32, 768, 1, 6, 0.03, 25},
    {128, 2048, 1.5, 14, 0.01, 14},
};

typedef struct {
    cs_fit fit;
    cs_terms terms;
    cs_search search;
    int thorough; /* more entries are wanted than the plan is for, so time is no object */
} pursuit;

/* A key fits the row it was read from by construction, so its other rows have to agree. */
static int worth_fitting(const cs_plan *plan, const cs_term *term) {
    return term->evidence > FITTING_SHARE * cs_fit_bar(plan) && term->elsewhere > 1;
}

static int worth_reporting(const cs_fit *fit, const cs_term *term, double doubt) {
    /* In few buckets a key's rows hold much the same noise, so their agreeing says less. In under 4
     * it says little. */
    double sharing = (double)fit->plan->trial_count / fit->plan->rows;
    double bar = cs_fit_bar(fit->plan) * (1 + 16 * fmax(sharing - 0.25, 0));
    return term->evidence > bar + doubt &&
           cs_fit_certainty(fit, term) > MIN_ODDS_TO_REPORT + 16 * sharing + doubt;
}

/* Drop repeats and keys already in the fit, and put the best supported first. */
static void rank(pursuit *p) {
    cs_list *list = &p->search.candidates;
    size_t kept = 0;
    for (size_t i = 0; i < p->terms.count; i++) cs_push(list, p->terms.at[i].x, INT32_MIN, 0);
    cs_merge(list, 0);
    for (size_t i = 0; i < list->count; i++) {
        if (list->at[i].value < 0) continue;
        cs_term *term = cs_terms_next(&p->terms, &p->fit, list->at[i].key);
        cs_fit_propose(&p->fit, term);
        if (worth_fitting(p->fit.plan, term))
            list->at[kept++] = (cs_entry){term->x, (int64_t)(16 * fmin(term->evidence, 1e9)), 0};
    }
    list->count = kept;
    cs_sort_by_size(list);
}

/* Each candidate is weighed again, as those before it may have explained its rows. A near miss is
 * kept out, for it would hide the key that it is near. */
static void admit(pursuit *p) {
    const cs_list *list = &p->search.candidates;
    for (size_t i = 0; i < list->count && p->terms.count < p->terms.room; i++) {
        cs_term *term = cs_terms_next(&p->terms, &p->fit, list->at[i].key);
        double value = cs_fit_propose(&p->fit, term);
        if (!worth_fitting(p->fit.plan, term)) continue;
        cs_fit_move(&p->fit, term, value);
        if (cs_fit_certainty(&p->fit, term) > MIN_ODDS_TO_FIT) p->terms.count++;
        else cs_fit_move(&p->fit, term, 0);
    }
}

static void prune(pursuit *p) {
    cs_term *terms = p->terms.at;
    size_t kept = 0;
    for (size_t i = 0; i < p->terms.count; i++) {
        cs_term term = terms[i];
        cs_fit_weigh(&p->fit, &term);
        if (worth_fitting(p->fit.plan, &term) && fabs(term.value) >= 0.25) {
            terms[i] = terms[kept];
            terms[kept++] = term;
        } else {
            cs_fit_move(&p->fit, &term, 0);
        }
    }
    p->terms.count = kept;
}

static void take_round(pursuit *p, int level) {
    const effort *e = EFFORTS + level;
    cs_search_begin(&p->search, level);
    if (e->row_guesses) cs_search_rows(&p->search, e->row_guesses);
    if (e->clique_guesses)
        cs_search_cliques(&p->search, e->cliques, e->clique_guesses * (p->thorough ? 2 : 1));
    cs_search_end(&p->search);
    rank(p);
    admit(p);
    cs_terms_refine(&p->terms, &p->fit);
    prune(p);
    cs_terms_refine(&p->terms, &p->fit);
    cs_fit_set_floor(&p->fit);
}

/* Whether the largest `keep` terms are known so well that this effort would change little. Rows
 * vary in their noise, so a good many more than those must have been found as well. */
static int settled(const pursuit *p, size_t keep, const effort *e) {
    const cs_plan *plan = p->fit.plan;
    const double error = cs_fit_noise(&p->fit) / sqrt((double)plan->trial_count * plan->bits);
    size_t clear = 0;
    for (size_t i = 0; i < p->terms.count; i++)
        clear += fabs(p->terms.at[i].value) > e->clarity * error;
    return clear >= keep && p->terms.count / 3 >= keep + 2;
}

static void run(pursuit *p, size_t keep) {
    double budget = p->thorough ? HUGE_VAL : BUDGET;
    size_t easy = 0; /* terms, when single rows were last all that was read */
    cs_fit_set_floor(&p->fit);
    for (int round = 0, level = 0; round < MAX_ROUNDS && level < CS_EFFORTS; round++) {
        const effort *e = EFFORTS + level;
        const double before = p->fit.floor, cost = e->cost * p->search.trial_count;
        if (settled(p, keep, e) || (budget -= cost) < 0) break;
        /* If pooling has given nothing so far, what is left is too flat for the last effort. */
        if (level == CS_EFFORTS - 1 && p->terms.count <= easy && !p->thorough) break;
        take_round(p, level);
        if (!level) easy = p->terms.count;
        double gain = 1 - p->fit.floor / before;
        if (gain < e->gain) level++;
        else if (level > 1 && (gain > EFFORTS[level - 1].gain || budget < cost)) level--;
    }
    for (int sweep = 0; sweep < LAST_SWEEPS; sweep++) cs_terms_refine(&p->terms, &p->fit);
}

static void report(pursuit *p, cs_list *found) {
    cs_term *const first = p->terms.at, *const end = first + p->terms.count;
    size_t passing = 0;
    cs_terms_count_loads(&p->terms, &p->fit);
    for (cs_term *term = first; term < end; term++) {
        cs_fit_weigh(&p->fit, term);
        passing += passing < LONG_LIST && worth_reporting(&p->fit, term, 0);
    }
    /* Chance passes about as many keys in any sketch, and they are more of a short list. */
    const double doubt = DOUBT * log((double)LONG_LIST / (double)CS_MAX(passing, 1));
    for (cs_term *term = first; term < end; term++) {
        if (!worth_reporting(&p->fit, term, doubt)) continue;
        int64_t value = cs_rounded(term->value);
        cs_push(found, term->x, value, cs_fit_error(&p->fit, term, value, 1));
    }
}

double cs_pursue(const cs_plan *plan, const cs_sketch *sketch, size_t keep, cs_list *found) {
    const double buckets = (double)plan->rows / plan->trial_count;
    const double least = fmin(2.0 * plan->spikes + 8, 2.0 * plan->rows);
    const double deepest = fmax(MAX_LOAD * plan->bits * buckets, least);
    /* Keys that share most of their rows can be chosen to explain any noise. */
    const double room = fmin(deepest, fmax(pow(buckets, 3) / 4, 1));
    pursuit p = {0};
    p.thorough = keep > plan->spikes;
    if (cs_fit_open(&p.fit, plan, sketch) && cs_terms_open(&p.terms, plan, (size_t)room) &&
        cs_search_open(&p.search, &p.fit)) {
        run(&p, keep);
        report(&p, found);
        found->failed |= p.search.candidates.failed;
    } else {
        found->failed = 1;
    }
    double noise = cs_fit_noise(&p.fit);
    cs_search_close(&p.search);
    cs_terms_close(&p.terms);
    cs_fit_close(&p.fit);
    return noise;
}
