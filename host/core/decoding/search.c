/* Reading keys from rows.
 *
 * The signs of a row's contrasts spell its largest key, or the complement if the value is negative.
 * How far the row's total is from the mean says which, about as surely as a contrast gives a bit,
 * so it is treated as one more. Noise flips the weakest bits, so those are guessed, and the hash
 * rules out most wrong guesses. */
#include "search.h"

#define FLIP_COST 1    /* of flipping any bit, beside its rank */
#define SIGN_TRUST 0.5 /* the noise in totals is skewed, and their mean is estimated */
#define FREE_GUESSES (1 << CS_FREE_BITS)
#define PADDED 80 /* 64 bits and the sign, in whole vectors */

/* The cheapest patterns, which are the likeliest, first. */
static void list_patterns(cs_search *search, int ranks) {
    int cost[CS_PATTERNS] = {0};
    size_t count = 1;
    search->rank[0] = CS_FREE_BITS - 1;
    for (int total = 1; count < CS_PATTERNS && total <= ranks * (ranks + FLIP_COST); total++)
        for (size_t parent = 0, end = count; parent < end && count < CS_PATTERNS; parent++) {
            int rank = total - cost[parent] - FLIP_COST;
            if (rank <= search->rank[parent] || rank >= ranks) continue;
            search->parent[count] = (uint16_t)parent;
            search->rank[count] = (uint8_t)rank;
            cost[count++] = total;
        }
    search->pattern_count = count;
}

int cs_search_open(cs_search *search, const cs_fit *fit) {
    search->fit = fit;
    search->trial_count = CS_MIN(fit->plan->trial_count, CS_SEARCHED);
    search->seen = calloc(fit->plan->rows, CS_EFFORTS * sizeof *search->seen);
    list_patterns(search, (int)fit->plan->bits + 1);
    return search->seen != NULL;
}

void cs_search_close(cs_search *search) {
    free(search->candidates.at);
    free(search->seen);
    free(search->group);
}

void cs_search_begin(cs_search *search, int effort) {
    const cs_fit *fit = search->fit;
    const uint32_t first = fit->plan->trial_count > CS_SEARCHED ? search->turn * CS_SEARCHED : 0;
    for (uint32_t place = 0; place < search->trial_count; place++) {
        const cs_trial *trial = fit->plan->trials + (first + place) % fit->plan->trial_count;
        double sum = 0, weights = 0;
        for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++) {
            double weight = cs_missing(fit->sketch, row) ? 0 : 1 / (fit->energy[row] + fit->floor);
            sum += weight * fit->totals[row];
            weights += weight;
        }
        search->trials[place] = trial;
        search->mean_totals[place] = weights > 0 ? sum / weights : 0;
    }
    search->candidates.count = 0;
    search->seen_now = search->seen + (size_t)effort * fit->plan->rows;
    search->turn++;
}

void cs_search_end(cs_search *search) {
    for (uint32_t place = 0; place < search->trial_count; place++) {
        const cs_trial *trial = search->trials[place];
        for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++)
            if (cs_search_fresh(search, row)) search->seen_now[row] = search->fit->energy[row];
    }
}

/* The likeliest key of the pooled rows, and masks that flip its bits, from the weakest up. */
static uint64_t read_key(const cs_search *search, const cs_clique *clique, uint64_t *flips) {
    const cs_fit *fit = search->fit;
    const int32_t bits = (int32_t)fit->plan->bits;
    double pooled[PADDED] = {0}, total = 0, most = 0;
    int32_t sizes[PADDED] = {0}, ranks[PADDED];
    uint64_t x = 0;
    for (uint32_t i = 0; i < clique->size; i++) {
        const double *row = cs_fit_row(fit, clique->rows[i]);
        const double weight = 1 / fit->energy[clique->rows[i]];
        for (size_t bit = 0; bit < fit->stride; bit++) pooled[bit] += weight * row[bit];
        total += weight * (fit->totals[clique->rows[i]] - search->mean_totals[clique->places[i]]);
        most += sqrt(weight);
    }
    pooled[bits] = SIGN_TRUST * CS_MIN(fabs(total), most);
    /* The low bits make the sizes distinct. */
    const double scale = (1 << 22) / most;
    for (int32_t bit = 0; bit <= bits; bit++)
        sizes[bit] = (int32_t)(fabs(pooled[bit]) * scale) << 7 | bit;
    fit->plan->kernel->fit->order(sizes, (size_t)bits + 1, ranks);
    for (int32_t bit = 0; bit < bits; bit++) {
        x |= (uint64_t)(pooled[bit] > 0) << bit;
        flips[ranks[bit]] = 1ull << bit;
    }
    flips[ranks[bits]] = cs_mask(fit->plan->bits);
    return total < 0 ? x ^ cs_mask(fit->plan->bits) : x;
}

/* Propose the keys that hash to the clique's first row and, if it has more, to one of those. */
static void sift(cs_search *search, const cs_clique *clique, const uint64_t *guesses,
                 size_t count) {
    const cs_plan *plan = search->fit->plan;
    uint32_t rows[CS_BLOCK];
    uint64_t keys[CS_BLOCK + 8];
    plan->kernel->rows(plan, search->trials[clique->places[0]], guesses, count, rows);
    size_t n = plan->kernel->fit->choose(guesses, rows, count, clique->rows[0], keys);
    memset(keys + n, 0, 8 * sizeof *keys);
    if (clique->size == 1)
        for (size_t i = 0; i < n; i++) cs_push(&search->candidates, keys[i], 1, 0);
    for (uint32_t other = 1; other < clique->size && n; other++) {
        /* Whole vectors are faster than a few keys over. */
        plan->kernel->rows(plan, search->trials[clique->places[other]], keys, (n + 7) / 8 * 8,
                           rows);
        for (size_t i = 0; i < n; i++)
            if (rows[i] == clique->rows[other]) cs_push(&search->candidates, keys[i], 1, 0);
    }
}

void cs_search_clique(cs_search *search, const cs_clique *clique, size_t guesses) {
    const size_t count = CS_MIN(CS_MAX(guesses / FREE_GUESSES, 1), search->pattern_count);
    uint64_t flips[PADDED], free_flips[FREE_GUESSES] = {0}, patterns[CS_PATTERNS], keys[CS_BLOCK];
    memset(flips, 0, CS_FREE_BITS * sizeof *flips); /* a key may have fewer bits than that */
    patterns[0] = read_key(search, clique, flips);
    for (int bit = 0; bit < CS_FREE_BITS; bit++)
        for (int i = 0; i < 1 << bit; i++) free_flips[(1 << bit) + i] = free_flips[i] ^ flips[bit];
    for (size_t i = 1; i < count; i++)
        patterns[i] = patterns[search->parent[i]] ^ flips[search->rank[i]];
    for (size_t at = 0; at < count;) {
        size_t n = 0;
        for (; at < count && n < CS_BLOCK; at++)
            for (int i = 0; i < FREE_GUESSES; i++) keys[n++] = patterns[at] ^ free_flips[i];
        sift(search, clique, keys, n);
    }
}

void cs_search_rows(cs_search *search, size_t guesses) {
    for (uint32_t place = 0; place < search->trial_count; place++) {
        const cs_trial *trial = search->trials[place];
        for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++) {
            cs_clique alone = {1, {row}, {place}};
            if (cs_worth_reading(search->fit, row) && cs_search_fresh(search, row))
                cs_search_clique(search, &alone, guesses);
        }
    }
}
