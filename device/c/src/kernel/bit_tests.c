/* The rows of the compact and paper profiles: a total, and a counter for each bit of the key. */
#include "fields.h"
#include "kernel.h"

/* Testing the key's bits takes as long as adding, so rows are updated four at a time. */
enum { GROUP = 4 };

/* Add to the counter at the byte `offset` of each row if bit 0 of `bits` is set, to the next
 * counter if bit 1 is, and so on. */
typedef void add_bits_function(uint8_t *const *rows, size_t offset, uint32_t bits, uint32_t value);

/* The row that a trial touches, or NULL if the bank does not have it. */
static CSK_ALWAYS_INLINE uint8_t *row_of(const csk_kernel *kernel, unsigned trial, unsigned size) {
    uint32_t row = kernel->touched[trial];
    if (row < kernel->first || row >= kernel->end) return NULL;
    return (uint8_t *)kernel->bank + (size_t)(row - kernel->first) * kernel->width * size;
}

static void add_to_rows(const csk_kernel *kernel, int32_t value, unsigned size,
                        add_bits_function *add_bits) {
    uint8_t *rows[GROUP];
    for (unsigned trial = 0; trial < kernel->trials;) {
        unsigned count = 0;
        while (count < GROUP && trial < kernel->trials)
            if ((rows[count] = row_of(kernel, trial++, size)) != NULL) count++;
        if (!count) break;
        while (count < GROUP) rows[count++] = (uint8_t *)kernel->extra; /* a row that nobody reads */

        /* The total is like a bit that every key has, below its lowest. */
        add_bits(rows, 0, kernel->low << 1 | 1, (uint32_t)value);
        if (kernel->bits < 32) continue;
        add_bits(rows, 32 * size, kernel->high << 1 | kernel->low >> 31, (uint32_t)value);
        if (kernel->bits == 64) add_bits(rows, 64 * size, kernel->high >> 31, (uint32_t)value);
    }
}

#define DEFINE_COUNTERS(BITS)                                                                      \
    static void add_bits##BITS(uint8_t *const *rows, size_t offset, uint32_t bits,                 \
                               uint32_t value) {                                                   \
        typedef uint##BITS##_t counter;                                                            \
        uint8_t *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3];                            \
        for (; bits; bits >>= 1, offset += sizeof(counter)) {                                      \
            if (!(bits & 1)) continue;                                                             \
            *(counter *)(void *)(a + offset) += (counter)value;                                    \
            *(counter *)(void *)(b + offset) += (counter)value;                                    \
            *(counter *)(void *)(c + offset) += (counter)value;                                    \
            *(counter *)(void *)(d + offset) += (counter)value;                                    \
        }                                                                                          \
    }                                                                                              \
                                                                                                   \
    void csk_bits##BITS##_add(const csk_kernel *kernel, int32_t value) {                           \
        add_to_rows(kernel, value, BITS / 8, add_bits##BITS);                                      \
    }                                                                                              \
                                                                                                   \
    bool csk_bits##BITS##_fits(const csk_kernel *kernel, int32_t value) {                          \
        return fits(kernel, value, BITS / 8);                                                      \
    }

static CSK_ALWAYS_INLINE bool has_bit(const csk_kernel *kernel, unsigned bit) {
    return (bit < 32 ? kernel->low >> bit : kernel->high >> (bit - 32)) & 1;
}

/* Few counters are near their limit, so the key's bit is looked up only for those. */
static bool fits(const csk_kernel *kernel, int32_t value, unsigned size) {
    int32_t most = INT32_MAX >> (32 - 8 * size), least = -most - 1;
    if (value > most || value < least) return false;
    if (value > 0)
        most -= value;
    else
        least -= value;
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        const uint8_t *row = row_of(kernel, trial, size);
        for (unsigned i = 0; row && i < kernel->width; i++) {
            int32_t counter = csk_load(row, size, i);
            if ((counter > most || counter < least) && (!i || has_bit(kernel, i - 1))) return false;
        }
    }
    return true;
}

DEFINE_COUNTERS(8)
DEFINE_COUNTERS(16)
DEFINE_COUNTERS(32)

void csk_bits_column(const csk_kernel *kernel, int32_t value, int32_t *words) {
    *words++ = value;
    for (unsigned bit = 0; bit < kernel->bits; bit++) *words++ = has_bit(kernel, bit) ? value : 0;
}
