/* The inner loops of reading a frame (shared/frames.md). */
#include "core.h"

ptrdiff_t cs_unpack(const uint8_t *bytes, size_t size, int32_t *words) {
    ptrdiff_t count = 0;
    uint64_t z = 0;
    unsigned shift = 0;
    for (size_t i = 0; i < size; i++) {
        if (!bytes[i] || shift > 28) return -1;
        if (bytes[i] & 0x80) {
            z |= (uint64_t)(bytes[i] & 0x7F) << shift;
            shift += 7;
            continue;
        }
        z |= (uint64_t)(bytes[i] - 1) << shift;
        if (z >> 32) return -1;
        words[count++] = (int32_t)(z >> 1) ^ -(int32_t)(z & 1);
        z = 0;
        shift = 0;
    }
    return shift ? -1 : count;
}

int cs_add_records(const int32_t *words, size_t count, uint32_t width, uint32_t first,
                   uint32_t end, int is_unsigned, int64_t *sums) {
    const int64_t mask = is_unsigned ? (int64_t)UINT32_MAX : -1;
    const int32_t *amounts = NULL;
    for (size_t at = 0; at < count;) {
        uint32_t head = (uint32_t)words[at++], row = head >> 1;
        if (!(head & 1)) {
            if (count - at < width) return -1;
            amounts = words + at;
            at += width;
        }
        if (!amounts || row < first || row >= end) return -1;
        if (!sums) continue;
        int64_t *sum = sums + (size_t)row * width;
        for (uint32_t i = 0; i < width; i++) sum[i] = cs_plus(sum[i], amounts[i] & mask);
    }
    return 0;
}
