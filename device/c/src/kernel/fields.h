/* Arithmetic modulo the primes 2^31 - 1 and 2^61 - 1. */
#ifndef CHAINSKETCH_FIELDS_H
#define CHAINSKETCH_FIELDS_H

#include "kernel.h"

#define CSK_P UINT32_C(0x7FFFFFFF)
#define CSK_Q UINT64_C(0x1FFFFFFFFFFFFFFF)

/* A Cortex-M0 has no instruction for a 64-bit product. There, products of 16-bit halves are several
 * times faster than the compiler's general routine. */
#if defined(__thumb__) && !defined(__thumb2__)
#define CSK_HALF_PRODUCTS
#endif

static CSK_ALWAYS_INLINE uint32_t csk_halves(uint16_t a, uint16_t b) { return (uint32_t)a * b; }

typedef struct {
    uint32_t low, high;
} csk_pair;

/* a b + c. An AVR compiler's 64-bit arithmetic takes over twice as long as this loop, which adds a
 * times one byte of b to c, and then shifts c and b right by a byte as one number. */
static CSK_ALWAYS_INLINE csk_pair csk_multiply_add(uint32_t a, uint32_t b, uint32_t c) {
#if defined(__AVR_HAVE_MUL__) && defined(__GNUC__)
    uint8_t top, steps = 4;
    uint16_t part;
    __asm__("1: mul %A[a], %A[b]\n movw %[part], r0\n mul %C[a], %A[b]\n"
            "   add %A[c], %A[part]\n adc %B[c], %B[part]\n adc %C[c], r0\n adc %D[c], r1\n"
            "   clr %[top]\n rol %[top]\n"
            "   mul %B[a], %A[b]\n movw %[part], r0\n mul %D[a], %A[b]\n"
            "   add %B[c], %A[part]\n adc %C[c], %B[part]\n adc %D[c], r0\n adc %[top], r1\n"
            "   mov %A[b], %B[b]\n mov %B[b], %C[b]\n mov %C[b], %D[b]\n mov %D[b], %A[c]\n"
            "   mov %A[c], %B[c]\n mov %B[c], %C[c]\n mov %C[c], %D[c]\n mov %D[c], %[top]\n"
            "   dec %[steps]\n brne 1b\n"
            "   clr __zero_reg__\n"
            : [b] "+&r"(b), [c] "+&r"(c), [steps] "+&r"(steps), [top] "=&r"(top), [part] "=&r"(part)
            : [a] "r"(a));
    csk_pair sum = {b, c};
#else
    uint64_t whole = (uint64_t)a * b + c;
    csk_pair sum = {(uint32_t)whole, (uint32_t)(whole >> 32)};
#endif
    return sum;
}

static CSK_ALWAYS_INLINE uint32_t csk_magnitude(int32_t value) {
    return value < 0 ? 0 - (uint32_t)value : (uint32_t)value;
}

/* x mod p, for x below 2 p. */
static CSK_ALWAYS_INLINE uint32_t csk_reduce_p(uint32_t x) {
    uint32_t less = x - CSK_P;
    return less >> 31 ? x : less;
}

/* A number up to p that is congruent to a b + c, for a, b and c up to p. */
static CSK_ALWAYS_INLINE uint32_t csk_step_p(uint32_t a, uint32_t b, uint32_t c) {
#ifdef CSK_HALF_PRODUCTS
    uint16_t a0 = (uint16_t)a, a1 = (uint16_t)(a >> 16), b0 = (uint16_t)b, b1 = (uint16_t)(b >> 16);
    uint32_t bottom = csk_halves(a0, b0) + (uint16_t)c;
    uint32_t middle = csk_halves(a0, b1) + csk_halves(a1, b0) + (bottom >> 16) + (c >> 16);
    uint32_t low = middle << 16 | (uint16_t)bottom;
    uint32_t high = 2 * (csk_halves(a1, b1) + (middle >> 16));
#else
    csk_pair product = csk_multiply_add(a, b, c);
    uint32_t low = product.low, high = 2 * product.high;
#endif
    if (low > CSK_P) low -= CSK_P;
    uint32_t sum = low + high;
    return sum >> 31 ? sum - CSK_P : sum;
}

/* a b / 2^32, or up to 2 less, for a below 2^31. */
static CSK_ALWAYS_INLINE uint32_t csk_rough_high(uint32_t a, uint32_t b) {
#ifdef CSK_HALF_PRODUCTS
    uint16_t a1 = (uint16_t)(a >> 16), b1 = (uint16_t)(b >> 16);
    return csk_halves(a1, b1) + (csk_halves(a1, (uint16_t)b) >> 16) +
           (csk_halves((uint16_t)a, b1) >> 16);
#else
    return csk_multiply_add(a, b, 0).high;
#endif
}

/* fields.c */

uint64_t csk_product(uint32_t a, uint32_t b);
/* (a b + c) mod p, for a, b and c up to p. */
uint32_t csk_times_plus_p(uint32_t a, uint32_t b, uint32_t c);

uint64_t csk_reduce_q(uint64_t x);
uint64_t csk_value_q(int32_t value);
/* a b mod q, for a below q. */
uint64_t csk_times_q(uint64_t a, uint32_t b);
/* Add an amount below q to a counter of two words: its low 31 bits, and its high 30. */
void csk_add_q(uint32_t *counter, uint64_t amount);

/* A number below 2^62 that is congruent to x 2^32, for x below 2^61. */
static inline uint64_t csk_shift_q(uint64_t x) { return (x << 32 & CSK_Q) + (x >> 29); }

#endif
