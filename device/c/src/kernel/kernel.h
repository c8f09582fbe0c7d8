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

#ifdef __GNUC__
#define CSK_ALWAYS_INLINE inline __attribute__((always_inline))
#define CSK_NEVER_INLINE __attribute__((noinline))
#else
#define CSK_ALWAYS_INLINE inline
#define CSK_NEVER_INLINE
#endif

/* Marks a function that is worth a call on an AVR, where 32-bit arithmetic takes much code. */
#ifdef __AVR__
#define CSK_SMALL_ON_AVR CSK_NEVER_INLINE
#else
#define CSK_SMALL_ON_AVR
#endif

/* Where each field is in a plan's words, and in each of its passes. */
enum { CSK_VERSION, CSK_PROFILE, CSK_BITS, CSK_SPIKES, CSK_SEED, CSK_BASIS, CSK_FIRST_PASS = 8 };
enum { CSK_TRIALS, CSK_ROWS, CSK_INDEPENDENCE, CSK_TAPER = 4, CSK_PASS_WORDS };

enum { CSK_COMPACT, CSK_PAPER, CSK_EXACT, CSK_POWERSUM };

/* Testing a key's bits takes as long as adding, so bit tests update this many rows at a time. */
enum { CSK_GROUP = 4 };

typedef struct {
    uint32_t low, high; /* the located key, scrambled */
    uint32_t *touched;  /* its row in each trial, and then UINT32_MAX up to a whole group */
    uint32_t *tables;   /* each trial's buckets and polynomial */
    uint32_t *extra;    /* the profile's own words */
    unsigned trials, bits;
    unsigned width; /* words in a row */
    uint32_t rows;
    uint32_t seed; /* mixed */
    uint32_t mask; /* of the key's top word */
    uint32_t scramble[3];

    void *bank; /* the counters of `held` rows from `first` on; other rows are left out */
    size_t first, held;
} csk_kernel;

typedef void csk_init_function(csk_kernel *kernel, const uint32_t *plan, size_t plan_words,
                               uint32_t *memory);
typedef void csk_locate_function(csk_kernel *kernel, uint32_t low, uint32_t high);
typedef bool csk_fits_function(const csk_kernel *kernel, int32_t value);
typedef void csk_add_function(const csk_kernel *kernel, int32_t value);
/* What the update adds to each of its rows. */
typedef void csk_column_function(const csk_kernel *kernel, int32_t value, int32_t *words);

/* hash.c */

uint32_t csk_mix(uint32_t x);
uint32_t csk_word(const csk_kernel *kernel, uint32_t stream, uint32_t index);

/* Read a valid plan's shape. Returns the words of memory that its profile's `init` needs, with
 * counters of `size` bytes. */
uint32_t csk_shape(csk_kernel *kernel, const uint32_t *plan, size_t plan_words, unsigned profile,
                   unsigned size);
/* Expand the seed into each trial's table. This is all the set-up that bit tests need. */
csk_init_function csk_init_trials;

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
csk_column_function csk_bits_column;
/* Whether the update adds its value to this counter of its rows. */
bool csk_bits_has(const csk_kernel *kernel, unsigned counter);

/* exact.c */

enum { CSK_EXACT_WORDS = 6 };
csk_init_function csk_exact_init;
csk_add_function csk_exact_add;
csk_column_function csk_exact_column;

/* powersum.c. It has no tables and no `touched`: an update adds different words to every row. */

enum { CSK_POWERSUM_WORDS = 3 };
csk_init_function csk_powersum_init;
csk_add_function csk_powersum_add;
csk_column_function csk_powersum_column;

/* packing.c. A counter takes `size` bytes: 1, 2 or 4. */

enum { CSK_WORD_BYTES = 5, CSK_CRC_BYTES = 5 };

int32_t csk_load(const void *counters, unsigned size, size_t index);
/* The index of the first counter that is not zero, or `stop`. */
size_t csk_find(const void *counters, unsigned size, size_t start, size_t stop);
/* Write one word of a frame. Returns its end. */
uint8_t *csk_put(uint8_t *at, uint32_t word);
/* Move counters to a frame, and zero them. There must be a byte of room for each before `limit`.
 * One that does not fit is written as zero, and stays. Returns their end. */
uint8_t *csk_pack(uint8_t *at, const uint8_t *limit, void *counters, unsigned size, size_t count);
/* Continue a CRC, which starts from 0, over the bytes from `start` up to `end`. */
uint32_t csk_crc(uint32_t crc, const uint8_t *start, const uint8_t *end);
/* Write a frame's last six bytes: its CRC and a zero. Returns their end. */
uint8_t *csk_seal(uint8_t *at, uint32_t crc);

#endif
