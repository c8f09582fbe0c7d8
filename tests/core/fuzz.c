/* Feeds the C core valid, overloaded and random input. Built with sanitizers: fuzz ROUNDS SEED */
#include <assert.h>
#include <stdio.h>

#include "core.h"

static uint64_t state;

static uint64_t draw(void) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return state ^ state >> 29;
}

static uint32_t below(uint32_t limit) { return (uint32_t)(draw() >> 20) % limit; }

static int64_t any_size(void) { return (int64_t)draw() / (int64_t)(2ull << below(62)); }

static cs_plan *any_plan(void) {
    uint32_t words[18] = {1, below(3), 1 + below(64), 1 + below(20), (uint32_t)draw(), 0, 1, 0};
    for (uint32_t *pass = words + 8; pass < words + 18; pass += 5) {
        pass[0] = 1 + below(6), pass[1] = pass[0] + below(below(8) ? 70 : 500),
        pass[2] = 2 + below(6);
        pass[3] = 1 + below(20), pass[4] = below(5) ? 0 : below(31);
    }
    size_t count = below(20) ? 13 + 5 * below(2) : below(19);
    if (!below(3)) { /* powersum or uniform, mostly with a shape that fits */
        words[0] = 2, words[1] = 3 + below(2);
        if (below(9)) count = 13;
        if (words[1] == 3) words[9] = words[8] = 1 + below(20), words[10] = 1 + below(6 * words[8]);
        else words[9] = words[8] * (1 + below(40)), words[10] = 1 + below(65);
        if (!below(3)) words[2] = 32;
    }
    uint32_t spoilt = below(90);
    if (spoilt < 18) words[spoilt] = below(2) ? 0 : 0x80000000u | (uint32_t)draw();
    return cs_plan_new(words, count, (int)below(4));
}

static int64_t any_counter(const cs_plan *plan) {
    if (plan->sums) return (int64_t)((below(2) ? draw() : below(3)) % plan->field->prime);
    return plan->moments ? (int64_t)(draw() % CS_Q) : any_size();
}

/* Sums with a short recurrence, whose polynomial may have repeated roots, or none. */
static void fill_with_a_recurrence(const cs_plan *plan, uint64_t *sums) {
    uint64_t taps[8];
    const size_t order = 1 + below(8);
    for (size_t i = 0; i < order; i++) taps[i] = (uint64_t)any_counter(plan);
    for (size_t j = 0; j < plan->sums; j++)
        sums[j] = j < order ? below(3) : plan->field->dot(taps, sums + j - order, order);
}

static int sketches(void) {
    cs_plan *plan = any_plan();
    if (!plan) return 0;
    size_t count = below(4) ? below(12) : below(600), cells = (size_t)plan->rows * plan->width;
    uint64_t *keys = malloc(count * sizeof *keys);
    int64_t *values = malloc(count * sizeof *values), *counters = calloc(cells, sizeof *counters);
    uint32_t *rows = malloc(count * plan->trial_count * sizeof *rows), kind = below(3);
    uint8_t *missing = below(3) ? NULL : malloc(plan->rows);
    for (size_t i = 0; i < count; i++) {
        keys[i] = draw() & cs_mask(plan->bits);
        if (!below(20)) keys[i] = cs_unscramble(plan, ~(uint64_t)below(8) & cs_mask(plan->bits));
        values[i] = kind ? (int64_t)below(kind == 1 ? 3 : 1 + 20000 / (1 + i)) - 1 : any_size();
    }
    cs_locate(plan, keys, count, rows);
    for (size_t i = 0; i < count * plan->trial_count; i++) assert(rows[i] < plan->rows);
    cs_encode(plan, counters, keys, below(5) ? values : NULL, count);
    for (size_t n = below(3) ? 0 : below((uint32_t)cells); n; n--)
        counters[below((uint32_t)cells)] = any_counter(plan);
    if (plan->sums && !below(4)) fill_with_a_recurrence(plan, (uint64_t *)counters);
    for (size_t row = 0; missing && row < plan->rows; row++) missing[row] = !below(1 + kind);

    const int bit_tests = !plan->moments && !plan->sums;
    cs_sketch sketch = {counters, missing, bit_tests && !below(4)};
    cs_result result = {0}, pass = {0};
    size_t keep = below(8) ? plan->spikes : INT32_MAX;
    assert(!cs_decode(plan, &sketch, keep, &result) && result.count <= keep);
    assert(result.unexplained >= 0 && result.unexplained <= 1);
    for (size_t i = 0; i < result.count; i++)
        assert(result.entries[i].key <= cs_mask(plan->bits) && result.entries[i].error >= 0);
    int solved = result.solved;
    if (plan->sums) {
        assert(solved || !result.count);
        assert(!cs_residues(plan, &sketch, &pass) && pass.count >= result.count);
        cs_result_free(&pass);
    }
    if (bit_tests) {
        size_t asked = CS_MIN(count, cs_mask(plan->bits));
        for (size_t i = 0; i < asked; i++) keys[i] = i; /* they must be distinct */
        assert(!cs_estimate(plan, &sketch, result.entries, result.count, keys, asked, &pass));
        for (size_t i = 0; i < pass.count; i++) assert(pass.entries[i].error >= 0);
        cs_result_free(&pass);
    }
    cs_result_free(&result);
    if (bit_tests) {
        assert(!cs_chaining_pass(plan, &sketch, below(plan->pass_count), &pass));
        assert(!cs_assess(plan, &sketch, pass.entries, pass.count, plan->spikes, &result));
        cs_result_free(&result), cs_result_free(&pass);
    }
    free(keys), free(values), free(counters), free(rows), free(missing);
    cs_plan_free(plan);
    return solved;
}

static int frames(void) {
    size_t size = below(60);
    uint32_t width = 1 + below(4), end = below(6);
    uint8_t *bytes = malloc(size);
    int32_t *words = malloc(size * sizeof *words);
    int64_t *sums = calloc((size_t)end * width, sizeof *sums);
    for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)(below(9) ? 1 + 2 * below(9) : draw());
    ptrdiff_t count = cs_unpack(bytes, size, words);
    int taken = count > 0 && !cs_add_records(words, (size_t)count, width, below(2), end, (int)below(2), sums);
    free(bytes), free(words), free(sums);
    return taken;
}

static int tables(void) {
    static const char *parts[] = {"\n", "\n", ",", ",", "12", "7", "0x1F", "1.2.3.4", "-", ".", " ",
                                  "\"", ":", "0a:0b:0c:", "99999999999999999999", "\t", "\xff",
                                  "#", "#fields"};
    char line[400] = "";
    for (uint32_t n = below(16); n; n--) strcat(line, parts[below(sizeof parts / sizeof *parts)]);
    if (below(9)) strcat(line, "\n");
    size_t size = strlen(line), offset = 0;
    char *text = memcpy(malloc(size + !size), line, size);
    cs_table table = {1 + (int)below(3), 0, (int)below(3) - 1, (int)below(5), ", \t"[below(3)],
                      ".,"[below(3)], 1 + below(2) * 999999999u, draw(), -INT64_MAX / 2, INT64_MAX / 2,
                      (int)below(2), (int)below(2)};
    uint64_t keys[3];
    int64_t values[3];
    size_t count = cs_read_table(&table, text, size, &offset, keys, values, 3);
    assert(count <= 3 && offset <= size);
    free(text);
    return count > 0;
}

int main(int count, char **arguments) {
    assert(count == 3);
    long solved = 0, records = 0, lines = 0;
    state = strtoull(arguments[2], NULL, 10);
    for (long round = atol(arguments[1]); round; round--) {
        solved += sketches();
        for (int i = 0; i < 50; i++) records += frames(), lines += tables();
    }
    printf("%ld %ld %ld\n", solved, records, lines);
    return 0;
}
