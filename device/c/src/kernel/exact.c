/* The rows of the exact profile: a weighted total, and its product with each half of the key. */
#include "fields.h"
#include "kernel.h"

enum { CHECK_STREAM = 1, CHECK_TERMS = CSK_EXACT_WORDS - CSK_FOLD_WORDS, MOST_COUNTERS = 3 };

void csk_exact_init(csk_kernel *kernel, const uint32_t *plan, size_t plan_words, uint32_t *memory) {
    csk_init_trials(kernel, plan, plan_words, memory);
    csk_expand(kernel, CHECK_STREAM, kernel->extra, CHECK_TERMS);
}

static void find_amounts(const csk_kernel *kernel, int32_t value, uint64_t *amounts) {
    uint32_t weight = csk_evaluate(kernel, kernel->extra, CHECK_TERMS) + 1;
    amounts[0] = csk_times_q(csk_value_q(value), weight);
    amounts[1] = csk_times_q(amounts[0], kernel->low);
    amounts[2] = kernel->high ? csk_times_q(amounts[0], kernel->high) : 0;
}

static void add_amounts(const csk_kernel *kernel, const uint64_t *amounts, uint32_t *row) {
    for (unsigned i = 0; i < kernel->width; i += 2) csk_add_q(row + i, *amounts++);
}

void csk_exact_add(const csk_kernel *kernel, int32_t value) {
    uint64_t amounts[MOST_COUNTERS];
    find_amounts(kernel, value, amounts);
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        size_t place = (size_t)kernel->touched[trial] - kernel->first;
        if (place < kernel->held)
            add_amounts(kernel, amounts, (uint32_t *)kernel->bank + place * kernel->width);
    }
}

void csk_exact_column(const csk_kernel *kernel, int32_t value, int32_t *words) {
    uint64_t amounts[MOST_COUNTERS];
    find_amounts(kernel, value, amounts);
    for (unsigned i = 0; i < kernel->width; i++) words[i] = 0;
    add_amounts(kernel, amounts, (uint32_t *)words);
}
