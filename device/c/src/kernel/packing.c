/* From counters to the bytes of a frame (shared/frames.md). */
#include "kernel.h"

CSK_SMALL_ON_AVR int32_t csk_load(const void *counters, unsigned size, size_t index) {
    if (size == 4) return ((const int32_t *)counters)[index];
    if (size == 2) return ((const int16_t *)counters)[index];
    return ((const int8_t *)counters)[index];
}

size_t csk_find(const void *counters, unsigned size, size_t start, size_t stop) {
    while (start < stop && !csk_load(counters, size, start)) start++;
    return start;
}

uint8_t *csk_put(uint8_t *at, uint32_t word) {
    uint32_t zigzag = word >> 31 ? ~(word << 1) : word << 1;
    for (; zigzag >= 127; zigzag >>= 7) *at++ = (uint8_t)(zigzag | 128);
    *at++ = (uint8_t)(zigzag + 1);
    return at;
}

uint8_t *csk_pack(uint8_t *at, const uint8_t *limit, void *counters, unsigned size, size_t count) {
    for (uint8_t *counter = (uint8_t *)counters; count--; counter += size) {
        uint8_t bytes[CSK_WORD_BYTES];
        size_t length = (size_t)(csk_put(bytes, (uint32_t)csk_load(counter, size, 0)) - bytes);
        if (length + count > (size_t)(limit - at)) {
            at = csk_put(at, 0);
            continue;
        }
        for (size_t i = 0; i < length; i++) *at++ = bytes[i];
        for (unsigned i = 0; i < size; i++) counter[i] = 0;
    }
    return at;
}

uint32_t csk_crc(uint32_t crc, const uint8_t *start, const uint8_t *end) {
    crc = ~crc;
    while (start < end) {
        crc ^= *start++;
        for (unsigned bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ UINT32_C(0xEDB88320) : crc >> 1;
    }
    return ~crc;
}

uint8_t *csk_seal(uint8_t *at, uint32_t crc) {
    for (unsigned i = 0; i < CSK_CRC_BYTES; i++, crc >>= 7) *at++ = (uint8_t)(crc | 128);
    *at++ = 0;
    return at;
}
