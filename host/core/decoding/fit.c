#include "fit.h"

/* These were set by measuring coverage and false keys over many seeds, signals and key widths. */
#define FLOOR_SHARE 0.1 /* of a typical row's energy */
#define HEAVY_TAIL 48   /* noise from a few large keys flips more bits than Gaussian noise */
#define OVERFIT 2.2     /* weighting lets terms take more of the noise than their share */
#define SELECTION 0.8   /* how much wider the bar is for a key at the threshold */

#define SIGN(n, bit) (2 * ((n) >> (bit) & 1) - 1)
#define BYTE(n) \
    {SIGN(n, 0), SIGN(n, 1), SIGN(n, 2), SIGN(n, 3), SIGN(n, 4), SIGN(n, 5), SIGN(n, 6), SIGN(n, 7)}
#define BYTES_4(n) BYTE(n), BYTE(n + 1), BYTE(n + 2), BYTE(n + 3)
#define BYTES_16(n) BYTES_4(n), BYTES_4(n + 4), BYTES_4(n + 8), BYTES_4(n + 12)
#define BYTES_64(n) BYTES_16(n), BYTES_16(n + 16), BYTES_16(n + 32), BYTES_16(n + 48)
const double cs_signs[256][CS_LANES] = {BYTES_64(0), BYTES_64(64), BYTES_64(128), BYTES_64(192)};

int cs_fit_open(cs_fit *fit, const cs_plan *plan, const cs_sketch *sketch) {
    memset(fit, 0, sizeof *fit);
    fit->plan = plan;
    fit->sketch = sketch;
    fit->stride = (plan->bits + CS_LANES - 1) / CS_LANES * CS_LANES;
    fit->floor = 1;
    fit->memory = calloc(plan->rows * fit->stride + CS_LANES, sizeof(double));
    fit->energy = calloc(plan->rows, sizeof(double));
    fit->totals = calloc(plan->rows, sizeof(double));
    fit->loads = calloc(plan->rows, sizeof *fit->loads);
    if (!fit->memory || !fit->energy || !fit->totals || !fit->loads) return 0;
    fit->contrasts = (double *)(((uintptr_t)fit->memory + 63) & ~(uintptr_t)63);
    for (uint32_t bit = 0; bit < plan->bits; bit++) fit->used[bit] = 1;
    for (size_t r = 0; r < plan->rows; r++) {
        if (cs_missing(sketch, r)) continue;
        const int64_t *counters = sketch->counters + r * plan->width;
        double *row = cs_fit_row(fit, r), total = (double)cs_wrap(counters[0], sketch->wrapped);
        fit->totals[r] = total;
        for (uint32_t bit = 0; bit < plan->bits; bit++) {
            row[bit] = 2 * (double)cs_wrap(counters[1 + bit], sketch->wrapped) - total;
            fit->energy[r] += row[bit] * row[bit];
        }
    }
    return 1;
}

void cs_fit_close(cs_fit *fit) {
    free(fit->memory);
    free(fit->energy);
    free(fit->totals);
    free(fit->loads);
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

double cs_fit_noise(const cs_fit *fit) { return sqrt(fit->floor / FLOOR_SHARE / fit->plan->bits); }

void cs_fit_move(cs_fit *fit, cs_term *term, double value) {
    const double step = value - term->value;
    fit->plan->kernel->fit->subtract(fit->contrasts, fit->stride, term->rows, term->row_count,
                                     term->x, step, fit->used, fit->energy);
    for (uint32_t t = 0; t < term->row_count; t++) fit->totals[term->rows[t]] -= step;
    term->value = value;
}

/* What each of the term's rows would add to its value. */
static void read_rows(const cs_fit *fit, const cs_term *term, double *readings) {
    const double per_bit = 1.0 / fit->plan->bits;
    fit->plan->kernel->fit->project(fit->contrasts, fit->stride, term->rows, term->row_count,
                                    term->x, readings);
    for (uint32_t t = 0; t < term->row_count; t++) readings[t] *= per_bit;
}

/* A row's energy, floor included, if a term that reads `reading` there moved by `step`. */
static double energy_after(const cs_fit *fit, uint32_t row, double reading, double step) {
    double energy = fit->energy[row] + fit->plan->bits * step * (step - 2 * reading);
    return CS_MAX(energy, 0) + fit->floor;
}

static void weigh(const cs_fit *fit, cs_term *term, const double *readings, double value) {
    double sum = 0, product = 1, most = 1;
    for (uint32_t t = 0; t < term->row_count; t++) {
        double gain = energy_after(fit, term->rows[t], readings[t], -term->value) /
                      energy_after(fit, term->rows[t], readings[t], value - term->value);
        product *= gain;
        most = CS_MAX(most, gain);
        if (t % 4 == 3 || t + 1 == term->row_count) { /* logarithms are slow, and four gains fit */
            sum += log(product);
            product = 1;
        }
    }
    term->evidence = fit->plan->bits / 2.0 * sum;
    term->elsewhere = sum > 0 ? fit->plan->bits / 2.0 * (sum - log(most)) : 0;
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
    double readings[CS_MAX_TRIALS], sorted[CS_MAX_TRIALS];
    uint32_t n = term->row_count;
    if (!n) return 0;
    read_rows(fit, term, readings);
    for (uint32_t t = 0; t < n; t++) {
        uint32_t at = t;
        for (; at && sorted[at - 1] > readings[t]; at--) sorted[at] = sorted[at - 1];
        sorted[at] = readings[t];
    }
    double value = best_step(fit, term, readings, (sorted[(n - 1) / 2] + sorted[n / 2]) / 2);
    weigh(fit, term, readings, value);
    return value;
}

double cs_fit_best(const cs_fit *fit, const cs_term *term) {
    double readings[CS_MAX_TRIALS];
    read_rows(fit, term, readings);
    return term->value + best_step(fit, term, readings, 0);
}

void cs_fit_refine(cs_fit *fit, cs_term *term) { cs_fit_move(fit, term, cs_fit_best(fit, term)); }

void cs_fit_weigh(const cs_fit *fit, cs_term *term) {
    double readings[CS_MAX_TRIALS];
    read_rows(fit, term, readings);
    weigh(fit, term, readings, term->value);
}

/* The weighted mean of what is left in the term's rows, bit by bit and signed as the key is.
 * Returns the mean square. Noise that the rows share does not average out of it. */
static double pooled_noise(const cs_fit *fit, const cs_term *term, double *pooled) {
    double weights = 0, squares = 0;
    memset(pooled, 0, fit->stride * sizeof *pooled);
    for (uint32_t t = 0; t < term->row_count; t++) {
        const double *row = cs_fit_row(fit, term->rows[t]);
        double weight = 1 / (fit->energy[term->rows[t]] + fit->floor);
        for (size_t i = 0; i < fit->stride; i++) pooled[i] += weight * row[i];
        weights += weight;
    }
    for (uint32_t bit = 0; bit < fit->plan->bits && weights > 0; bit++) {
        pooled[bit] *= cs_signs[term->x >> bit & 1][0] / weights;
        squares += pooled[bit] * pooled[bit];
    }
    return squares / fit->plan->bits;
}

double cs_fit_certainty(const cs_fit *fit, const cs_term *term) {
    const cs_plan *plan = fit->plan;
    double pooled[64], readings[CS_MAX_TRIALS], v = term->value;
    /* How many neighbours fit the bit tests as well as the key does. */
    double variance = pooled_noise(fit, term, pooled) + 1e-9, neighbours = 1;
    for (uint32_t bit = 0; bit < plan->bits; bit++) {
        double margin = 2 * v * (v + pooled[bit]) / variance;
        if (margin < 20) neighbours *= 1 + exp(fmin(-margin, 5));
    }
    /* A neighbour shares each row only by chance. */
    double odds = -log(neighbours - 1 + HEAVY_TAIL * pow(variance / (v * v), 2));
    double chance = (double)plan->trial_count / plan->rows;
    read_rows(fit, term, readings);
    for (uint32_t t = 0; t < term->row_count; t++) {
        double ratio = energy_after(fit, term->rows[t], readings[t], 0) /
                       energy_after(fit, term->rows[t], readings[t], -v);
        odds -= log(chance + (1 - chance) * pow(ratio, plan->bits / 2.0));
    }
    return odds;
}

double cs_fit_share(const cs_fit *fit, const cs_term *term) {
    double contrasts = 0; /* the term's own, if each row's are shared out among its terms */
    for (uint32_t t = 0; t < term->row_count; t++)
        contrasts += (double)fit->plan->bits / CS_MAX(fit->loads[term->rows[t]], 1);
    return contrasts > 1 ? 1 / contrasts : 1;
}

double cs_fit_error(const cs_fit *fit, const cs_term *term, int64_t value, int searched) {
    if (!term->row_count) return fabs(term->value);
    double pooled[64], freedom = fit->plan->bits, sigma = sqrt(pooled_noise(fit, term, pooled));
    const double spare = fmax(1 - OVERFIT * cs_fit_share(fit, term), 0);
    if (term->value != 0) { /* fitting takes its share of the noise from the rows to the values */
        freedom = fmax((freedom - 1) * spare * spare, 0.5);
        sigma *= 1 + 2 / freedom;
    } else { /* and it takes a share of any key that is left out of the fit */
        freedom = fmax(freedom * spare * spare, 0.5);
    }
    sigma /= sqrt(freedom);
    if (searched) { /* a key that only just stands out was likely helped by the noise */
        double bar = cs_fit_bar(fit->plan);
        sigma *= 1 + SELECTION * pow(bar / fmax(term->evidence, bar), 2);
    }
    return fabs(cs_fit_best(fit, term) - (double)value) + 1.96 * sigma;
}
