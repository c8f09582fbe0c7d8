#include "fit.h"

/* These were set by measuring coverage and false keys over many seeds, signals and key widths. */
#define FLOOR_SHARE 0.1 /* of a typical row's energy */
#define HEAVY_TAIL 48   /* noise from a few large keys flips more bits than Gaussian noise */
#define SELECTION 0.5   /* how much wider the bar is for a key at the threshold */

/* SIGN[n][i] is +1 if bit i of n is set, else -1. */
#define SIGNS(n) {2 * ((n) & 1) - 1, ((n) & 2) - 1, ((n) >> 1 & 2) - 1, ((n) >> 2 & 2) - 1}
#define FOUR_SIGNS(n) SIGNS(n), SIGNS(n + 1), SIGNS(n + 2), SIGNS(n + 3)
static const double SIGN[16][4] = {FOUR_SIGNS(0), FOUR_SIGNS(4), FOUR_SIGNS(8), FOUR_SIGNS(12)};

static void signs_of(const cs_fit *fit, uint64_t x, double *signs) {
    for (size_t at = 0; at < fit->stride; at += 4, x >>= 4) memcpy(signs + at, SIGN[x & 15], 32);
    for (size_t at = fit->plan->bits; at < fit->stride; at++) signs[at] = 0;
}

static double dot(const double *a, const double *b, size_t n) {
    double sum[4] = {0};
    for (; n; n -= 4, a += 4, b += 4)
        for (int i = 0; i < 4; i++) sum[i] += a[i] * b[i];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

static double *row_of(const cs_fit *fit, size_t row) { return fit->contrasts + row * fit->stride; }

int cs_fit_open(cs_fit *fit, const cs_plan *plan, const cs_sketch *sketch) {
    *fit = (cs_fit){plan, sketch, (plan->bits + 3) / 4 * 4, NULL, NULL, 1};
    fit->contrasts = calloc(plan->rows * fit->stride, sizeof(double));
    fit->energy = calloc(plan->rows, sizeof(double));
    if (!fit->contrasts || !fit->energy) return 0;
    for (size_t r = 0; r < plan->rows; r++) {
        if (cs_missing(sketch, r)) continue;
        const int64_t *counters = sketch->counters + r * plan->width;
        double *row = row_of(fit, r), total = (double)cs_wrap(counters[0], sketch->wrapped);
        for (uint32_t bit = 0; bit < plan->bits; bit++)
            row[bit] = 2 * (double)cs_wrap(counters[1 + bit], sketch->wrapped) - total;
        fit->energy[r] = dot(row, row, fit->stride);
    }
    return 1;
}

void cs_fit_close(cs_fit *fit) {
    free(fit->contrasts);
    free(fit->energy);
}

/* Typical is the geometric mean, which a few loud rows hardly move. */
void cs_fit_set_floor(cs_fit *fit) {
    double sum = 0, rows = 0, rounding = fit->plan->bits / 12.0;
    for (size_t r = 0; r < fit->plan->rows; r++) {
        if (cs_missing(fit->sketch, r)) continue;
        sum += log(fit->energy[r] + rounding);
        rows++;
    }
    fit->floor = FLOOR_SHARE * exp(sum / fmax(rows, 1));
}

cs_term cs_fit_term(const cs_fit *fit, uint64_t x, uint32_t *rows) {
    cs_term term = {x, 0, rows, 0, 0, 0};
    for (uint32_t t = 0; t < fit->plan->trial_count; t++) {
        uint32_t row = cs_row(fit->plan, &fit->plan->trials[t], x);
        if (!cs_missing(fit->sketch, row)) rows[term.row_count++] = row;
    }
    return term;
}

static void shift(cs_fit *fit, cs_term *term, const double *signs, double step) {
    for (uint32_t t = 0; t < term->row_count; t++) {
        double *row = row_of(fit, term->rows[t]);
        for (size_t i = 0; i < fit->stride; i++) row[i] -= step * signs[i];
        fit->energy[term->rows[t]] = dot(row, row, fit->stride);
    }
    term->value += step;
}

void cs_fit_move(cs_fit *fit, cs_term *term, double value) {
    double signs[64];
    signs_of(fit, term->x, signs);
    shift(fit, term, signs, value - term->value);
}

/* What each of the term's rows would add to its value. */
static void read_rows(const cs_fit *fit, const cs_term *term, double *signs, double *readings) {
    signs_of(fit, term->x, signs);
    for (uint32_t t = 0; t < term->row_count; t++)
        readings[t] = dot(row_of(fit, term->rows[t]), signs, fit->stride) / fit->plan->bits;
}

/* A row's energy, floor included, if a term that reads `reading` there moved by `step`. */
static double energy_after(const cs_fit *fit, uint32_t row, double reading, double step) {
    return fmax(fit->energy[row] + fit->plan->bits * step * (step - 2 * reading), 0) + fit->floor;
}

static void weigh(const cs_fit *fit, cs_term *term, const double *readings, double value) {
    double sum = 0, most = 0;
    for (uint32_t t = 0; t < term->row_count; t++) {
        double gain = log(energy_after(fit, term->rows[t], readings[t], -term->value) /
                          energy_after(fit, term->rows[t], readings[t], value - term->value));
        sum += gain;
        most = fmax(most, gain);
    }
    term->evidence = fit->plan->bits / 2.0 * sum;
    term->elsewhere = fit->plan->bits / 2.0 * (sum - most);
}

static double best_step(const cs_fit *fit, const cs_term *term, const double *readings, double from) {
    double sum = 0, weights = 0;
    for (uint32_t t = 0; t < term->row_count; t++) {
        double weight = 1 / energy_after(fit, term->rows[t], readings[t], from);
        sum += weight * readings[t];
        weights += weight;
    }
    return weights > 0 ? sum / weights : 0;
}

double cs_fit_propose(const cs_fit *fit, cs_term *term) {
    double signs[64], readings[CS_MAX_TRIALS], sorted[CS_MAX_TRIALS];
    uint32_t n = term->row_count;
    if (!n) return 0;
    read_rows(fit, term, signs, readings);
    for (uint32_t t = 0; t < n; t++) {
        uint32_t at = t;
        for (; at && sorted[at - 1] > readings[t]; at--) sorted[at] = sorted[at - 1];
        sorted[at] = readings[t];
    }
    double value = best_step(fit, term, readings, (sorted[(n - 1) / 2] + sorted[n / 2]) / 2);
    weigh(fit, term, readings, value);
    return value;
}

void cs_fit_refine(cs_fit *fit, cs_term *term) {
    double signs[64], readings[CS_MAX_TRIALS];
    read_rows(fit, term, signs, readings);
    shift(fit, term, signs, best_step(fit, term, readings, 0));
}

void cs_fit_weigh(const cs_fit *fit, cs_term *term) {
    double signs[64], readings[CS_MAX_TRIALS];
    read_rows(fit, term, signs, readings);
    weigh(fit, term, readings, term->value);
}

/* The weighted mean of what is left in the term's rows, bit by bit and signed as the key is.
 * Returns the mean square. Noise that the rows share does not average out of it. */
static double pooled_noise(const cs_fit *fit, const cs_term *term, double *pooled) {
    double signs[64], weights = 0;
    signs_of(fit, term->x, signs);
    memset(pooled, 0, fit->stride * sizeof *pooled);
    for (uint32_t t = 0; t < term->row_count; t++) {
        const double *row = row_of(fit, term->rows[t]);
        double weight = 1 / (fit->energy[term->rows[t]] + fit->floor);
        for (size_t i = 0; i < fit->stride; i++) pooled[i] += weight * row[i];
        weights += weight;
    }
    for (size_t i = 0; i < fit->stride && weights > 0; i++) pooled[i] *= signs[i] / weights;
    return dot(pooled, pooled, fit->stride) / fit->plan->bits;
}

double cs_fit_certainty(const cs_fit *fit, const cs_term *term) {
    const cs_plan *plan = fit->plan;
    double signs[64], pooled[64], readings[CS_MAX_TRIALS], v = term->value;
    /* How many neighbours fit the bit tests as well as the key does. */
    double variance = pooled_noise(fit, term, pooled) + 1e-9, neighbours = 1;
    for (uint32_t bit = 0; bit < plan->bits; bit++) {
        double margin = 2 * v * (v + pooled[bit]) / variance;
        if (margin < 20) neighbours *= 1 + exp(fmin(-margin, 5));
    }
    /* A neighbour shares each row only by chance. */
    double odds = -log(neighbours - 1 + HEAVY_TAIL * pow(variance / (v * v), 2));
    double chance = (double)plan->trial_count / plan->rows;
    read_rows(fit, term, signs, readings);
    for (uint32_t t = 0; t < term->row_count; t++) {
        double ratio = energy_after(fit, term->rows[t], readings[t], 0) /
                       energy_after(fit, term->rows[t], readings[t], -v);
        odds -= log(chance + (1 - chance) * pow(ratio, plan->bits / 2.0));
    }
    return odds;
}

int cs_fit_errors(const cs_fit *fit, const cs_term *terms, size_t count, cs_entry *entries) {
    double signs[64], pooled[64], readings[CS_MAX_TRIALS], bits = fit->plan->bits;
    double *fitted = calloc(fit->plan->rows, sizeof *fitted);
    if (!fitted) return 0;
    for (size_t i = 0; i < count; i++)
        for (uint32_t t = 0; t < terms[i].row_count; t++) fitted[terms[i].rows[t]]++;
    for (size_t i = 0; i < count; i++) {
        const cs_term *term = terms + i;
        /* Each term in a row uses up at most one of its degrees of freedom. */
        double freedom = bits - 1;
        for (uint32_t t = 0; t < term->row_count; t++)
            freedom -= fitted[term->rows[t]] / term->row_count;
        freedom = fmax(freedom, 0.5);
        double sigma = sqrt(pooled_noise(fit, term, pooled) / freedom) * (1 + 2 / freedom);
        /* A key that only just stands out was likely helped by the noise, so allow for more. */
        double bar = cs_fit_bar(fit->plan);
        sigma *= 1 + SELECTION * pow(bar / fmax(term->evidence, bar), 2);
        read_rows(fit, term, signs, readings);
        double off = fabs(term->value + best_step(fit, term, readings, 0) - (double)entries[i].value);
        entries[i].error = term->row_count ? fmax(1.96 * sigma, off + 1.645 * sigma) : fabs(term->value);
    }
    free(fitted);
    return 1;
}

void cs_error_bars(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries) {
    cs_fit fit;
    cs_term *terms = calloc(entries->count + 1, sizeof *terms);
    uint32_t *rows = calloc(entries->count + 1, plan->trial_count * sizeof *rows);
    int done = cs_fit_open(&fit, plan, sketch) && terms && rows;
    if (done) {
        for (size_t i = 0; i < entries->count; i++) {
            terms[i] = cs_fit_term(&fit, entries->at[i].key, rows + i * plan->trial_count);
            cs_fit_move(&fit, terms + i, (double)entries->at[i].value);
        }
        cs_fit_set_floor(&fit);
        for (size_t i = 0; i < entries->count; i++) {
            cs_fit_refine(&fit, terms + i);
            cs_fit_weigh(&fit, terms + i);
        }
        done = cs_fit_errors(&fit, terms, entries->count, entries->at);
    }
    entries->failed |= !done;
    cs_fit_close(&fit);
    free(terms);
    free(rows);
}
