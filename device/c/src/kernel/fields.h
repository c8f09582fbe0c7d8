/* Arithmetic modulo the primes 2^31 - 1 and 2^61 - 1. */
#ifndef CHAINSKETCH_FIELDS_H
#define CHAINSKETCH_FIELDS_H

#include "kernel.h"

#define CSK_P UINT32_C(0x7FFFFFFF)
#define CSK_Q UINT64_C(0x1FFFFFFFFFFFFFFF)

/* A Cortex-M0 and an AVR have no instruction for a 64-bit product. There, products of 16-bit
 * halves are several times faster than the compiler's general routine. */
#if defined(__AVR__) || (defined(__thumb__) && !defined(__thumb2__))
#define CSK_HALF_PRODUCTS
#endif

static CSK_ALWAYS_INLINE uint32_t csk_halves(uint16_t a, uint16_t b) { return (uint32_t)a * b; }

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
    if (low > CSK_P) low -= CSK_P;
#else
    uint64_t product = (uint64_t)a * b + c;
    uint32_t low = (uint32_t)product & CSK_P, high = (uint32_t)(product >> 31);
#endif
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
    return (uint32_t)((uint64_t)a * b >> 32);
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
