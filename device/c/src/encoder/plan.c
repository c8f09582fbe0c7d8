/* Checks a plan against the limits of shared/sketch.md, and lays out the memory for it. The host
 * repeats this arithmetic when it writes plan.h. */
#include "internal.h"

enum { MOST_PASSES = 32, MOST_TRIALS = 1024, MOST_TAPER = 30, MOST_FRAME_BYTES = 8192 };
#define MOST_LINK_WORDS (UINT32_C(1) << 22) /* of counters, in a plan that a listener accepts */
#define MOST_TERMS UINT32_C(0xFFFF)

static bool has_valid_passes(const uint32_t *words, size_t count) {
    if (count > CSK_FIRST_PASS + MOST_PASSES * CSK_PASS_WORDS) return false;
    size_t at = CSK_FIRST_PASS;
    unsigned trials = 0;
    for (; at + CSK_PASS_WORDS <= count; at += CSK_PASS_WORDS) {
        const uint32_t *pass = words + at;
        if (pass[CSK_TRIALS] - 1 >= MOST_TRIALS - trials) return false;
        if (pass[CSK_ROWS] < pass[CSK_TRIALS] || pass[CSK_ROWS] > MOST_LINK_WORDS) return false;
        if (pass[CSK_INDEPENDENCE] < 2 || pass[CSK_INDEPENDENCE] > MOST_TERMS) return false;
        if (pass[CSK_TAPER] > MOST_TAPER) return false;
        trials += (unsigned)pass[CSK_TRIALS];
    }
    return at == count && trials;
}

static bool is_supported(const chainsketch_plan *plan) {
    const uint32_t *words = plan->words;
    if (!has_valid_passes(words, plan->word_count) || words[CSK_BASIS]) return false;
    uint8_t profile = plan->mode->profile;
    bool paper = profile == CSK_COMPACT && words[CSK_PROFILE] == CSK_PAPER; /* the same rows */
    if (words[CSK_PROFILE] != profile && !paper) return false;
    if (profile != CSK_POWERSUM) return words[CSK_VERSION] == 1 && words[CSK_BITS] - 1 < 64;
    return words[CSK_VERSION] == 2 && words[CSK_BITS] - 1 < 60 &&
           words[CSK_FIRST_PASS + CSK_TRIALS] == words[CSK_FIRST_PASS + CSK_ROWS];
}

chainsketch_status csk_lay_out(chainsketch *encoder, const chainsketch_plan *plan, uint32_t *memory,
                               size_t memory_bytes) {
    const chainsketch_mode *mode = plan->mode;
    csk_kernel *kernel = &encoder->kernel;
    if (!is_supported(plan) || plan->frame_bytes > MOST_FRAME_BYTES) return CHAINSKETCH_BAD_PLAN;
    uint32_t table_words =
        csk_shape(kernel, plan->words, plan->word_count, mode->profile, mode->size);
    uint32_t counters = kernel->rows * kernel->width;
    if (kernel->rows > MOST_LINK_WORDS || counters > MOST_LINK_WORDS) return CHAINSKETCH_BAD_PLAN;

    /* A stream mode that computes an update's words before it sends them keeps them in the bank. */
    bool all_rows = mode->size || mode->profile == CSK_POWERSUM;
    uint32_t bank_bytes = (all_rows ? counters : kernel->width) * (mode->column ? 4 : mode->size);
    uint32_t frame_at = 4 * table_words + bank_bytes;
    uint32_t needed = frame_at + (uint32_t)plan->frame_bytes;
    if (needed > memory_bytes) return CHAINSKETCH_TOO_SMALL;

    uint8_t *bytes = (uint8_t *)memory;
    for (size_t i = 0; i < needed; i++) bytes[i] = 0;
    mode->init(kernel, plan->words, plan->word_count, memory);
    kernel->bank = memory + table_words;
    kernel->held = (size_t)kernel->rows;
    encoder->sender.frame = bytes + frame_at;

    /* A frame must hold the row numbers of one update. In a stream mode it must also hold all the
     * update's words. In a window mode, one word and zeros for the rest of its row are enough. */
    size_t word_bytes = kernel->width + (CSK_WORD_BYTES - 1);
    if (!mode->size) word_bytes = CSK_WORD_BYTES * (all_rows ? (size_t)counters : kernel->width);
    unsigned numbers = mode->size && !mode->fits ? 1 : kernel->trials; /* residues go row by row */
    encoder->update_bytes = word_bytes + numbers * csk_word_bytes(2 * kernel->rows - 1);
    return CHAINSKETCH_OK;
}
