/* The arithmetic of shared/hash.md, sketch.md and frames.md, for the C library and for the
 * MicroPython native module. This header is internal: programs include chainsketch.h.
 *
 * An update takes two steps. A `locate` function hashes the key and leaves the result in the
 * kernel. Then `fits`, `add` or `column` applies a value there. Nothing allocates, and nothing
 * assumes that int has more than 16 bits. */
#ifndef CHAINSKETCH_KERNEL_H
#define CHAINSKETCH_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Where each field is in a plan's words, and in each of its passes. */
enum { CSK_VERSION, CSK_PROFILE, CSK_BITS, CSK_SPIKES, CSK_SEED, CSK_BASIS, CSK_FIRST_PASS = 8 };
enum { CSK_TRIALS, CSK_ROWS, CSK_INDEPENDENCE, CSK_TAPER = 4, CSK_PASS_WORDS };

enum { CSK_COMPACT, CSK_PAPER, CSK_EXACT, CSK_POWERSUM };

typedef struct {
    uint32_t low, high; /* the located key, scrambled */
    uint32_t *touched;  /* its row in each trial */
    uint32_t *tables;   /* each trial's buckets and polynomial */
    uint32_t *extra;    /* the profile's own words */
    unsigned trials, bits;
    unsigned width; /* words in a row */
    uint32_t rows;
    uint32_t seed; /* mixed */
    uint32_t mask; /* of the key's top word */
    uint32_t scramble[3];

    void *bank; /* the counters of the rows from `first` up to `end`; other rows are left out */
    uint32_t first, end;
} csk_kernel;

typedef void csk_locate_function(csk_kernel *kernel, uint32_t low, uint32_t high);
typedef bool csk_fits_function(const csk_kernel *kernel, int32_t value);
typedef void csk_add_function(const csk_kernel *kernel, int32_t value);

/* hash.c */

uint32_t csk_mix(uint32_t x);
uint32_t csk_word(const csk_kernel *kernel, uint32_t stream, uint32_t index);

/* Read a plan's shape. Returns how many words of memory `csk_init_trials` needs for it. */
uint32_t csk_init(csk_kernel *kernel, const uint32_t *plan, size_t plan_words);
/* Expand the seed into `memory`. The profile's own words follow what this uses. */
void csk_init_trials(csk_kernel *kernel, const uint32_t *plan, size_t plan_words, uint32_t *memory);

/* A polynomial is two words that fold the key, and then its coefficients. */
enum { CSK_FOLD_WORDS = 2 };
void csk_expand(const csk_kernel *kernel, uint32_t stream, uint32_t *polynomial, size_t terms);
uint32_t csk_evaluate(const csk_kernel *kernel, const uint32_t *polynomial, size_t terms);

csk_locate_function csk_scramble;    /* all that power sums need */
csk_locate_function csk_locate_rows; /* for the other profiles */

static inline bool csk_is_key(const csk_kernel *kernel, uint32_t low, uint32_t high) {
    return kernel->bits > 32 ? high <= kernel->mask : !high && low <= kernel->mask;
}

/* bit_tests.c: the compact and paper profiles, for each size of counter. `add` wraps, and `fits`
 * says that it will not. Their own words are room for one row of counters. */

csk_fits_function csk_bits8_fits, csk_bits16_fits, csk_bits32_fits;
csk_add_function csk_bits8_add, csk_bits16_add, csk_bits32_add;
/* What the update adds to each of its rows. */
void csk_bits_column(const csk_kernel *kernel, int32_t value, int32_t *words);

/* exact.c */

enum { CSK_EXACT_WORDS = 6 };
void csk_exact_init(csk_kernel *kernel);
csk_add_function csk_exact_add;
void csk_exact_column(const csk_kernel *kernel, int32_t value, int32_t *words);

/* powersum.c. It needs no trials, and its column has different words for every row. */

enum { CSK_POWERSUM_WORDS = 3 };
void csk_powersum_init(csk_kernel *kernel, const uint32_t *plan, uint32_t *memory);
csk_add_function csk_powersum_add;
void csk_powersum_column(const csk_kernel *kernel, int32_t value, int32_t *words);

/* packing.c. A counter takes `size` bytes: 1, 2 or 4. */

enum { CSK_WORD_BYTES = 5, CSK_CRC_BYTES = 5 };

static inline int32_t csk_load(const void *counters, unsigned size, size_t index) {
    if (size == 4) return ((const int32_t *)counters)[index];
    if (size == 2) return ((const int16_t *)counters)[index];
    return ((const int8_t *)counters)[index];
}

/* The index of the first counter that is not zero, or `stop`. */
size_t csk_find(const void *counters, unsigned size, size_t start, size_t stop);
/* Write one word of a frame. Returns its end. */
uint8_t *csk_put(uint8_t *at, uint32_t word);
/* Move counters to a frame, and zero them. There must be a byte of room for each before `limit`.
 * One that does not fit is written as zero, and stays. Returns their end. */
uint8_t *csk_pack(uint8_t *at, const uint8_t *limit, void *counters, unsigned size, size_t count);
/* Write the five CRC bytes of everything from `start` up to `end`. */
void csk_crc(const uint8_t *start, const uint8_t *end, uint8_t *crc_bytes);

#endif
