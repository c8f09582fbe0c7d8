/* The parts of fields.h that are not inlined. */
#include "fields.h"

uint64_t csk_product(uint32_t a, uint32_t b) {
#ifdef CSK_HALF_PRODUCTS
    uint16_t a0 = (uint16_t)a, a1 = (uint16_t)(a >> 16), b0 = (uint16_t)b, b1 = (uint16_t)(b >> 16);
    uint32_t bottom = csk_halves(a0, b0);
    uint32_t left = csk_halves(a1, b0) + (bottom >> 16);
    uint32_t right = csk_halves(a0, b1) + (uint16_t)left;
    uint32_t high = csk_halves(a1, b1) + (left >> 16) + (right >> 16);
    return (uint64_t)high << 32 | (right << 16 | (uint16_t)bottom);
#else
    return (uint64_t)a * b;
#endif
}

uint32_t csk_times_plus_p(uint32_t a, uint32_t b, uint32_t c) {
    return csk_reduce_p(csk_step_p(a, b, c));
}

uint64_t csk_reduce_q(uint64_t x) {
    x = (x & CSK_Q) + (x >> 61);
    return x < CSK_Q ? x : x - CSK_Q;
}

uint64_t csk_value_q(int32_t value) {
    return value < 0 ? CSK_Q - csk_magnitude(value) : (uint32_t)value;
}

uint64_t csk_times_q(uint64_t a, uint32_t b) {
    uint64_t low = csk_product((uint32_t)a, b);
    uint64_t high = csk_product((uint32_t)(a >> 32), b) + (low >> 32);
    return csk_reduce_q(csk_shift_q(high) + (uint32_t)low);
}

void csk_add_q(uint32_t *counter, uint64_t amount) {
    uint64_t sum = csk_reduce_q(amount + counter[0] + ((uint64_t)counter[1] << 31));
    counter[0] = (uint32_t)sum & CSK_P;
    counter[1] = (uint32_t)(sum >> 31);
}
