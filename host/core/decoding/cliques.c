/* Finding rows that share a key too faint to be read from any one of them.
 *
 * Such rows correlate. Comparing every pair would cost rows squared, so a large plan's rows are put
 * in groups by a few of their signs, on which rows that share a key tend to agree, and are compared
 * only within a group. Each search groups by other signs. */
#include "search.h"

#define TRIAL_ROOM (CS_GROUP / CS_SEARCHED) /* a group's most rows from one trial */
#define TRIAL_SHARE 48u                     /* and the most that it has on average */
#define MIN_PAIR 2.0                        /* correlations, in standard deviations of chance */
#define MIN_JOIN 2.2
#define MIN_RATIO 1.3 /* of signal to noise, in a clique that is read */
#define FALL 8        /* the last clique read gets about this many times fewer guesses */
#define LENGTH 128    /* of a row, once it is scaled */
#define ONE (LENGTH * LENGTH * CS_GROUP) /* so this is a correlation of 1 */
#define NEVER (-8 * ONE) /* stands for the correlation of rows that cannot share a key */

typedef struct cs_group {
    uint32_t count, rows[CS_GROUP];
    uint32_t starts[CS_SEARCHED + 1]; /* members are in order of trial */
    uint8_t places[CS_GROUP];         /* and this is each one's, among the searched trials */
    float scaled[CS_GROUP][64], strips[CS_GROUP * 64];
    int32_t correlations[CS_GROUP * CS_GROUP];
    uint8_t paired[CS_GROUP * CS_GROUP]; /* the two are in a clique already */
    size_t stride;                       /* of those two tables */
    int everyone; /* the group is the whole plan, so rows that have not changed have met before */
} group;

static int32_t *line_of(group *g, uint32_t member) { return g->correlations + member * g->stride; }

static void correlate(const cs_fit *fit, group *g) {
    const size_t bits = fit->plan->bits;
    g->stride = (g->count + CS_STRIP - 1) / CS_STRIP * CS_STRIP;
    memset(g->strips, 0, g->stride * bits * sizeof *g->strips);
    memset(g->paired, 0, g->stride * g->count);
    for (uint32_t i = 0; i < g->count; i++) {
        const double *row = cs_fit_row(fit, g->rows[i]);
        const double scale = LENGTH / sqrt(fit->energy[g->rows[i]]);
        float *column = g->strips + i / CS_STRIP * CS_STRIP * bits + i % CS_STRIP;
        for (size_t bit = 0; bit < bits; bit++)
            g->scaled[i][bit] = column[bit * CS_STRIP] = (float)(scale * row[bit]);
    }
    for (uint32_t i = 0; i < g->count; i++) {
        int32_t *line = line_of(g, i);
        const size_t own = g->starts[g->places[i]], end = g->starts[g->places[i] + 1];
        const size_t from = end / CS_STRIP * CS_STRIP; /* earlier trials have met this row */
        fit->plan->kernel->fit->correlate(g->scaled[i], g->strips + from * bits, bits,
                                          g->stride - from, line + from);
        for (uint32_t j = 0; j < own; j++) line[j] = line_of(g, j)[i];
        for (size_t j = own; j < end; j++) line[j] = NEVER;
    }
}

/* List a clique, given the sum of the correlations between its members. The entry's value holds
 * their number and then each in a byte, and its key puts the most promising first. */
static void list_clique(const cs_search *search, const uint32_t *members, uint32_t size,
                        double links, cs_list *cliques) {
    group *g = search->group;
    int64_t packed = 0;
    int fresh = !g->everyone;
    for (uint32_t i = 0; i < size; i++) {
        packed = packed << 8 | members[i];
        fresh |= cs_search_fresh(search, g->rows[members[i]]);
        for (uint32_t j = 0; j < size; j++) g->paired[members[i] * g->stride + members[j]] = 1;
    }
    /* The signal-to-noise ratio of the pooled rows, if each has an equal share of one key. Larger
     * cliques are favoured, as they come less often by chance. */
    double mean = 2 * links / (size * (size - 1)), ratio = size * mean / CS_MAX(1 - mean, 0.01);
    ratio *= sqrt(size / 2.0);
    if (fresh && ratio > MIN_RATIO)
        cs_push(cliques, 255 - (uint64_t)CS_MIN(16 * ratio, 255), packed << 8 | size, 0);
}

/* Grow a pair by the row that agrees best with it, for as long as one agrees well. */
static void grow(const cs_search *search, uint32_t a, uint32_t b, cs_list *cliques) {
    const cs_plan *plan = search->fit->plan;
    group *g = search->group;
    uint32_t members[CS_SEARCHED] = {a, b}, size = 2;
    int32_t with[CS_GROUP];
    double links = (double)line_of(g, a)[b] / ONE; /* summed over every pair of members */
    for (const int32_t *so_far = line_of(g, a); size < search->trial_count; so_far = with) {
        const int32_t *newest = line_of(g, members[size - 1]);
        int32_t peak = plan->kernel->fit->add_and_peak(with, so_far, newest, g->stride);
        double link = (double)peak / ONE;
        if (link <= 0 || link * link * plan->bits < MIN_JOIN * MIN_JOIN * (size + 2 * links)) break;
        members[size++] = (uint32_t)peak % CS_GROUP;
        links += link;
    }
    list_clique(search, members, size, links, cliques);
}

static void find_cliques(const cs_search *search, cs_list *cliques) {
    group *g = search->group;
    const int32_t least = (int32_t)(MIN_PAIR * ONE / sqrt(search->fit->plan->bits));
    for (uint32_t a = 0; a < g->count; a++) {
        const int32_t *line = line_of(g, a);
        for (uint32_t b = g->starts[g->places[a] + 1]; b < g->count; b++)
            if (line[b] > least && !g->paired[a * g->stride + b]) grow(search, a, b, cliques);
    }
    cs_sort_by_key(cliques);
}

/* The member that agrees best with the others goes first. */
static cs_clique unpack(group *g, int64_t packed) {
    cs_clique clique = {packed & 255, {0}, {0}};
    uint32_t members[CS_SEARCHED], surest = 0;
    int32_t most = INT32_MIN;
    for (uint32_t i = 0; i < clique.size; i++) members[i] = packed >> 8 * (i + 1) & 255;
    for (uint32_t i = 0; i < clique.size; i++) {
        int32_t sum = 0;
        for (uint32_t j = 0; j < clique.size; j++) sum += line_of(g, members[i])[members[j]];
        if (sum > most) most = sum, surest = i;
    }
    for (uint32_t i = 0; i < clique.size; i++) {
        uint32_t member = members[(surest + i) % clique.size];
        clique.rows[i] = g->rows[member];
        clique.places[i] = g->places[member];
    }
    return clique;
}

/* The searched rows in order of group, then of trial. Those make the key, and the row is the value.
 */
static void sort_rows(const cs_search *search, uint32_t signs, cs_list *rows) {
    const cs_fit *fit = search->fit;
    const uint32_t first = signs * search->turn;
    for (uint32_t place = 0; place < search->trial_count; place++) {
        const cs_trial *trial = search->trials[place];
        for (uint32_t row = trial->first_row; row < trial->first_row + trial->buckets; row++) {
            if (!cs_worth_reading(fit, row)) continue;
            uint64_t label = 0;
            for (uint32_t i = 0; i < signs; i++)
                label = 2 * label + (cs_fit_row(fit, row)[(first + i) % fit->plan->bits] > 0);
            cs_push(rows, label * CS_SEARCHED + place, row, 0);
        }
    }
    cs_sort_by_key(rows);
}

/* Fill the group from sorted rows. Returns where the next one starts. */
static size_t gather(group *g, const cs_list *rows, size_t at) {
    const uint64_t first = rows->at[at].key / CS_SEARCHED * CS_SEARCHED;
    g->count = g->starts[0] = 0;
    for (uint8_t place = 0; place < CS_SEARCHED; place++) {
        for (; at < rows->count && rows->at[at].key == first + place; at++) {
            if (g->count == g->starts[place] + TRIAL_ROOM) continue;
            g->places[g->count] = place;
            g->rows[g->count++] = (uint32_t)rows->at[at].value;
        }
        g->starts[place + 1] = g->count;
    }
    return at;
}

/* Read the group's cliques, giving the best of them the most guesses. */
static void read_group(cs_search *search, cs_list *cliques, double share, size_t guesses) {
    group *g = search->group;
    correlate(search->fit, g);
    cliques->count = 0;
    find_cliques(search, cliques);
    for (size_t i = 0; i < cliques->count && i < share * g->count; i++) {
        cs_clique clique = unpack(g, cliques->at[i].value);
        cs_search_clique(search, &clique, (size_t)(guesses / (1 + FALL * i / (share * g->count))));
    }
}

void cs_search_cliques(cs_search *search, double share, size_t guesses) {
    cs_list rows = {0}, cliques = {0};
    uint32_t signs = 0;
    for (uint32_t place = 0; place < search->trial_count; place++)
        while (search->trials[place]->buckets > (signs ? TRIAL_SHARE << signs : TRIAL_ROOM))
            signs++;
    if (!search->group) search->group = malloc(sizeof(group));
    if (!search->group) {
        search->candidates.failed = 1;
        return;
    }
    search->group->everyone = !signs && search->fit->plan->trial_count <= CS_SEARCHED;
    sort_rows(search, signs, &rows);
    for (size_t at = 0; at < rows.count && !rows.failed;) {
        at = gather(search->group, &rows, at);
        read_group(search, &cliques, share, guesses);
    }
    search->candidates.failed |= rows.failed | cliques.failed;
    free(rows.at);
    free(cliques.at);
}
