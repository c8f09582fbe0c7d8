/* The powersum profile: the sums of value * key^j, and a check sum, as one run of counters. */
#include "fields.h"
#include "kernel.h"

#define NARROW_PRIME UINT32_C(0xFFFFFFFB) /* 2^32 - 5 */

enum { ROW_WORDS = 6, WEIGHT_STREAM = 1 };
enum { SUMS, LOW_SALT, HIGH_SALT }; /* the profile's own words */

/* The part of the run that a bank has, in words. */
typedef struct {
    uint32_t *words;
    size_t first, end;
} span;

void csk_powersum_init(csk_kernel *kernel, const uint32_t *plan, size_t plan_words,
                       uint32_t *memory) {
    (void)plan_words; /* it has one pass */
    kernel->touched = NULL;
    kernel->extra = memory;
    memory[SUMS] = plan[CSK_FIRST_PASS + CSK_INDEPENDENCE];
    memory[LOW_SALT] = csk_word(kernel, WEIGHT_STREAM, 0);
    memory[HIGH_SALT] = csk_word(kernel, WEIGHT_STREAM, 1);
}

static CSK_ALWAYS_INLINE uint32_t *word_at(const span *bank, size_t index) {
    return index >= bank->first && index < bank->end ? bank->words + (index - bank->first) : NULL;
}

static CSK_ALWAYS_INLINE uint32_t plus_narrow(uint32_t a, uint32_t b) {
    uint32_t gap = NARROW_PRIME - b;
    return a < gap ? a + b : a - gap;
}

/* 2^32 is 5 modulo the prime, so the product's high word counts five times, as does each carry. */
static CSK_ALWAYS_INLINE uint32_t times_narrow(uint32_t a, uint32_t b) {
    uint64_t product = csk_product(a, b);
    uint32_t high = (uint32_t)(product >> 32);
    uint64_t folded = ((uint64_t)high << 2) + ((uint64_t)(uint32_t)product + high);
    uint32_t carries = 5 * (uint32_t)(folded >> 32), sum = (uint32_t)folded + carries;
    return sum < carries || sum >= NARROW_PRIME ? sum + 5 : sum;
}

static void add_narrow_sums(const csk_kernel *kernel, int32_t value, const span *bank) {
    size_t at = 0, end = (size_t)kernel->extra[SUMS];
    uint32_t x = kernel->low, term = (uint32_t)value + (value < 0 ? NARROW_PRIME : 0);
    if (x >= NARROW_PRIME) { /* such a key has a plain counter, after the check sum */
        at = end + 1 + (size_t)(x - NARROW_PRIME);
        end = at + 1;
    }
    if (end > bank->end) end = bank->end;
    for (; at < bank->first && at < end; at++) term = times_narrow(term, x);
    for (; at < end; at++) {
        uint32_t *counter = bank->words + (at - bank->first);
        *counter = plus_narrow(*counter, term);
        term = times_narrow(term, x);
    }
}

static void add_wide_sums(const csk_kernel *kernel, int32_t value, const span *bank) {
    size_t end = 2 * (size_t)kernel->extra[SUMS];
    uint64_t term = csk_value_q(value);
    for (size_t at = 0; at < end && at < bank->end; at += 2) {
        if (at >= bank->first) csk_add_q(bank->words + (at - bank->first), term);
        uint64_t high = csk_shift_q(csk_times_q(term, kernel->high));
        term = csk_reduce_q(high + csk_times_q(term, kernel->low));
    }
}

static void add_sums(const csk_kernel *kernel, int32_t value, const span *bank) {
    size_t check_at = (size_t)kernel->extra[SUMS];
    if (kernel->bits > 32) {
        add_wide_sums(kernel, value, bank);
        check_at *= 2;
    } else {
        add_narrow_sums(kernel, value, bank);
    }
    uint32_t *check = word_at(bank, check_at);
    if (!check) return;
    uint32_t mixed = csk_mix(kernel->low + kernel->extra[LOW_SALT]);
    uint32_t weight = (csk_mix(mixed + kernel->high + kernel->extra[HIGH_SALT]) >> 2) + 1;
    uint32_t size = csk_reduce_p(csk_magnitude(value));
    *check = csk_times_plus_p(value < 0 ? CSK_P - size : size, weight, *check);
}

void csk_powersum_add(const csk_kernel *kernel, int32_t value) {
    span bank = {(uint32_t *)kernel->bank, kernel->first * ROW_WORDS,
                 (kernel->first + kernel->held) * ROW_WORDS};
    add_sums(kernel, value, &bank);
}

void csk_powersum_column(const csk_kernel *kernel, int32_t value, int32_t *words) {
    span column = {(uint32_t *)words, 0, (size_t)kernel->rows * ROW_WORDS};
    for (size_t i = 0; i < column.end; i++) words[i] = 0;
    add_sums(kernel, value, &column);
}
