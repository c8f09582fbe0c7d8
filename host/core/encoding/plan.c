/* Expanding a plan's words into tables. */
#include "core.h"

enum { VERSION, PROFILE, BITS, SPIKES, SEED, HEADER = 8 };
enum { TRIALS, ROWS, INDEPENDENCE, PASS_SPIKES, TAPER, PASS_WORDS };
enum { EXACT = 2, POWERSUM, UNIFORM };
#define MAX_POWERSUM_BITS 60
#define MAX_ROWS (1u << 24)
#define MAX_COEFFICIENTS (1u << 24)
#define CHECK_INDEPENDENCE 4

int cs_kernel_available(int kernel) {
#ifdef CS_X86
    if (kernel == CS_AVX2) return __builtin_cpu_supports("avx2") != 0;
    if (kernel == CS_AVX512) return __builtin_cpu_supports("avx512f") != 0;
#endif
    return kernel == CS_SCALAR || kernel == CS_PORTABLE;
}

static const cs_kernel *find_kernel(int kernel) {
#ifdef CS_X86
    if (kernel == CS_AVX2) return &cs_kernel_avx2;
    if (kernel == CS_AVX512) return &cs_kernel_avx512;
#endif
    return kernel == CS_SCALAR ? &cs_kernel_scalar : &cs_kernel_portable;
}

static uint32_t odd_inverse(uint32_t a) {
    uint32_t inverse = a; /* right to 3 bits; each Newton step doubles that */
    for (int step = 0; step < 4; step++) inverse *= 2 - a * inverse;
    return inverse;
}

/* Returns the end of the trial's table. */
static uint32_t *fill_table(cs_trial *trial, uint32_t seed, uint32_t *table) {
    trial->table = table;
    for (uint32_t i = 0; i < trial->independence + 2; i++)
        *table++ = (cs_word(seed, trial->stream, i) >> 1) % CS_P;
    return table;
}

static void set_buckets(const cs_plan *plan, cs_trial *trial, uint32_t buckets) {
    trial->buckets = buckets;
    /* A limit of zero sends every key to cs_row_from. */
    trial->limit = trial->taper || plan->reed_solomon ? 0 : CS_P - CS_P % buckets;
    for (trial->shift = 31; 1u << (trial->shift - 31) < buckets;) trial->shift++;
    trial->magic = (uint32_t)(((1ull << trial->shift) + buckets - 1) / buckets);
}

static uint32_t row_width(uint32_t profile, uint32_t bits) {
    if (profile == POWERSUM) return bits > 32 ? 3 : 6;
    if (profile == EXACT) return bits > 32 ? 3 : 2;
    return bits + 1;
}

/* What memory safety needs of the one pass of a powersum or uniform plan. Python checks the rest. */
static int valid_shape(uint32_t profile, uint32_t bits, const uint32_t *pass) {
    if (profile == UNIFORM)
        return pass[ROWS] % pass[TRIALS] == 0 && pass[ROWS] / pass[TRIALS] >= 2 &&
               pass[ROWS] / pass[TRIALS] <= UINT16_MAX && pass[INDEPENDENCE] <= CS_MAX_DIGITS;
    const uint64_t counters = (uint64_t)pass[INDEPENDENCE] + (bits > 32 ? 1 : 6);
    return bits <= MAX_POWERSUM_BITS && pass[ROWS] == pass[TRIALS] &&
           counters <= pass[ROWS] * row_width(profile, bits);
}

static int valid(const uint32_t *words, size_t count, uint64_t *trials, uint64_t *coefficients) {
    uint64_t rows = 0;
    if (count < HEADER + PASS_WORDS || count > HEADER + PASS_WORDS * CS_MAX_PASSES ||
        (count - HEADER) % PASS_WORDS || words[PROFILE] > UNIFORM ||
        words[VERSION] != (words[PROFILE] > EXACT ? 2u : 1u) || words[BITS] < 1 ||
        words[BITS] > 64 || words[SPIKES] < 1)
        return 0;
    for (const uint32_t *pass = words + HEADER; pass < words + count; pass += PASS_WORDS) {
        if (!pass[TRIALS] || pass[TRIALS] > CS_MAX_TRIALS || pass[ROWS] < pass[TRIALS] ||
            !pass[INDEPENDENCE] || pass[TAPER] > 30)
            return 0;
        *trials += pass[TRIALS];
        *coefficients += (uint64_t)pass[TRIALS] * (words[PROFILE] == POWERSUM ? 1 : pass[INDEPENDENCE]);
        rows += pass[ROWS];
    }
    if (words[PROFILE] > EXACT && (count != HEADER + PASS_WORDS ||
                                   !valid_shape(words[PROFILE], words[BITS], words + HEADER)))
        return 0;
    return *trials <= CS_MAX_TRIALS && rows <= MAX_ROWS && *coefficients <= MAX_COEFFICIENTS;
}

cs_plan *cs_plan_new(const uint32_t *words, size_t count, int kernel) {
    uint64_t trials = 0, coefficients = 0;
    if (!cs_kernel_available(kernel) || !valid(words, count, &trials, &coefficients)) return NULL;
    cs_plan *plan = calloc(1, sizeof *plan);
    if (!plan) return NULL;
    plan->trials = calloc((size_t)trials, sizeof *plan->trials);
    plan->tables = calloc((size_t)(coefficients + 2 * trials) + CHECK_INDEPENDENCE + 2, 4);
    if (!plan->trials || !plan->tables) {
        cs_plan_free(plan);
        return NULL;
    }
    plan->kernel = find_kernel(kernel);
    plan->bits = words[BITS];
    plan->spikes = words[SPIKES];
    plan->seed = words[SEED];
    plan->width = row_width(words[PROFILE], plan->bits);
    plan->moments = words[PROFILE] == EXACT;
    plan->reed_solomon = words[PROFILE] == UNIFORM;
    if (words[PROFILE] == POWERSUM) {
        const cs_kernel *loops = kernel == CS_SCALAR ? &cs_kernel_portable : plan->kernel;
        plan->sums = words[HEADER + INDEPENDENCE];
        plan->field = plan->bits > 32 ? loops->wide : loops->narrow;
    }
    plan->offset = cs_word(plan->seed, 0, 0);
    for (uint32_t i = 0; i < 2; i++) {
        plan->multiplier[i] = cs_word(plan->seed, 0, 1 + i) | 1;
        plan->inverse[i] = odd_inverse(plan->multiplier[i]);
        plan->weight_words[i] = cs_word(plan->seed, 1, i);
    }
    plan->check.stream = 1;
    plan->check.independence = CHECK_INDEPENDENCE;
    uint32_t *table = fill_table(&plan->check, plan->seed, plan->tables);
    for (const uint32_t *pass = words + HEADER; pass < words + count; pass += PASS_WORDS) {
        plan->passes[plan->pass_count++] =
            (cs_pass){plan->trial_count, pass[TRIALS], pass[PASS_SPIKES]};
        for (uint32_t place = 0; place < pass[TRIALS]; place++) {
            cs_trial *trial = &plan->trials[plan->trial_count];
            trial->number = plan->trial_count++;
            trial->stream = 16 * plan->trial_count;
            trial->independence = plan->sums ? 1 : pass[INDEPENDENCE]; /* one bucket needs no hash */
            trial->taper = pass[TAPER];
            trial->first_row = plan->rows;
            set_buckets(plan, trial, (pass[ROWS] + place) / pass[TRIALS]);
            plan->rows += trial->buckets;
            table = fill_table(trial, plan->seed, table);
        }
    }
    return plan;
}

void cs_plan_free(cs_plan *plan) {
    if (!plan) return;
    free(plan->trials);
    free(plan->tables);
    free(plan);
}
