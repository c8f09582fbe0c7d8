/* The rows of the compact and paper profiles: a total, and a counter for each bit of the key. */
#include "fields.h"
#include "kernel.h"
#include "thumb1.h"

/* Add to the counter at the byte `offset` of each row if bit 0 of `bits` is set, to the next
 * counter if bit 1 is, and so on. */
typedef void add_bits_function(uint8_t *const *rows, size_t offset, uint32_t bits, uint32_t value);

/* The first counter of a row, from `i` on, that cannot take the value; or `width`. */
typedef unsigned next_full_function(const void *row, unsigned i, unsigned width, int32_t value);

static CSK_ALWAYS_INLINE uint8_t *row_at(const csk_kernel *kernel, size_t place, size_t bytes) {
    return (uint8_t *)kernel->bank + place * bytes;
}

static void add_to_rows(const csk_kernel *kernel, int32_t value, unsigned size,
                        add_bits_function *add_bits) {
    const uint32_t *touched = kernel->touched;
    do {
        /* The profile's own words stand in for any row that the bank does not have. */
        uint8_t *spare = (uint8_t *)kernel->extra, *rows[CSK_GROUP] = {spare, spare, spare, spare};
        size_t first = kernel->first, held = kernel->held, bytes = kernel->width * size, place;
        if ((place = (size_t)touched[0] - first) < held) rows[0] = row_at(kernel, place, bytes);
        if ((place = (size_t)touched[1] - first) < held) rows[1] = row_at(kernel, place, bytes);
        if ((place = (size_t)touched[2] - first) < held) rows[2] = row_at(kernel, place, bytes);
        if ((place = (size_t)touched[3] - first) < held) rows[3] = row_at(kernel, place, bytes);

        /* The total is like a bit that every key has, below its lowest. */
        add_bits(rows, 0, kernel->low << 1 | 1, (uint32_t)value);
        if (kernel->bits >= 32) {
            add_bits(rows, 32 * size, kernel->high << 1 | kernel->low >> 31, (uint32_t)value);
            if (kernel->high >> 31) add_bits(rows, 64 * size, 1, (uint32_t)value);
        }
        touched += CSK_GROUP;
    } while (touched != kernel->tables);
}

#ifdef CSK_THUMB1
#define DEFINE_ADD_BITS(BITS, suffix)                                                              \
    static CSK_THUMB1 void add_bits##BITS(                                                         \
        CSK_IN_REGISTER uint8_t *const *rows, CSK_IN_REGISTER size_t offset,                       \
        CSK_IN_REGISTER uint32_t bits, CSK_IN_REGISTER uint32_t value) {                           \
        __asm__(CSK_THUMB1_ADD_BITS(suffix, #BITS " / 8"));                                        \
    }
#else
#define ADD_AT(type, at) (*(type *)(void *)(at) = (type)(*(type *)(void *)(at) + value))
#define DEFINE_ADD_BITS(BITS, suffix)                                                              \
    static void add_bits##BITS(uint8_t *const *rows, size_t offset, uint32_t bits,                 \
                               uint32_t value) {                                                   \
        uint8_t *a = rows[0], *b = rows[1], *c = rows[2], *d = rows[3];                            \
        for (; bits; bits >>= 1, offset += BITS / 8) {                                             \
            if (!(bits & 1)) continue;                                                             \
            ADD_AT(uint##BITS##_t, a + offset);                                                    \
            ADD_AT(uint##BITS##_t, b + offset);                                                    \
            ADD_AT(uint##BITS##_t, c + offset);                                                    \
            ADD_AT(uint##BITS##_t, d + offset);                                                    \
        }                                                                                          \
    }
#endif

/* The functions for one size of counter. `suffix` is that of its loads and stores on Arm. */
#define DEFINE_COUNTERS(BITS, suffix)                                                              \
    DEFINE_ADD_BITS(BITS, suffix)                                                                  \
                                                                                                   \
    void csk_bits##BITS##_add(const csk_kernel *kernel, int32_t value) {                           \
        add_to_rows(kernel, value, BITS / 8, add_bits##BITS);                                      \
    }                                                                                              \
                                                                                                   \
    /* Complementing a counter mirrors its range, so one comparison serves both signs. */          \
    static unsigned next_full##BITS(const void *row, unsigned i, unsigned width, int32_t value) {  \
        const int##BITS##_t *counters = row, mirror = value < 0 ? -1 : 0;                          \
        const int##BITS##_t most = (int##BITS##_t)(INT##BITS##_MAX - csk_magnitude(value));        \
        while (i < width && (int##BITS##_t)(counters[i] ^ mirror) <= most) i++;                    \
        return i;                                                                                  \
    }                                                                                              \
                                                                                                   \
    bool csk_bits##BITS##_fits(const csk_kernel *kernel, int32_t value) {                          \
        return value == (int##BITS##_t)value && fits(kernel, value, BITS / 8, next_full##BITS);    \
    }

bool csk_bits_has(const csk_kernel *kernel, unsigned counter) {
    if (!counter--) return true;
    return (counter < 32 ? kernel->low >> counter : kernel->high >> (counter - 32)) & 1;
}

/* Few counters are near their limit, so the key's bit is looked up only for those. */
static bool fits(const csk_kernel *kernel, int32_t value, unsigned size,
                 next_full_function *next_full) {
    for (unsigned trial = 0; trial < kernel->trials; trial++) {
        size_t place = (size_t)kernel->touched[trial] - kernel->first;
        if (place >= kernel->held) continue;
        const uint8_t *row = row_at(kernel, place, kernel->width * size);
        for (unsigned i = 0; (i = next_full(row, i, kernel->width, value)) < kernel->width; i++)
            if (csk_bits_has(kernel, i)) return false;
    }
    return true;
}

DEFINE_COUNTERS(8, "b")
DEFINE_COUNTERS(16, "h")
DEFINE_COUNTERS(32, "")

void csk_bits_column(const csk_kernel *kernel, int32_t value, int32_t *words) {
    for (unsigned i = 0; i < kernel->width; i++) words[i] = csk_bits_has(kernel, i) ? value : 0;
}
