/* The loops of a cs_field, for the prime 2^BITS - GAP. kernel_fields.h includes this once for each
 * prime, with NAME, BITS, GAP, CLASSES and UNITY defined, and PRODUCT and LANES_PRODUCT, which
 * multiply two residues to some 64-bit number that is congruent to their product. */

#define MASK ((1ull << BITS) - 1)
/* These three take a number or a vector. FOLD keeps the residue and leaves at most 3 bits above
 * BITS. LOWERED takes a number below twice the prime to its residue. */
#define FOLD(t) (((t) & MASK) + GAP * ((t) >> BITS))
#define LOWERED(t) (((t) + GAP * (((t) + GAP) >> BITS)) & MASK)
/* A long sum of products is kept as its low 64 bits and the sum of the products' high halves, so
 * that adding a product needs no reduction. This is congruent to that sum, and below 2^62. */
#define JOINED(sum, high) \
    ((sum) - ((high) << 32) + ((high) << 32 & MASK) + GAP * ((high) >> (BITS - 32)))

/* These two take the sum of a few folded numbers, or a joined one, to its residue. */
static inline uint64_t NAME(reduce)(uint64_t t) {
    t = FOLD(t);
    return LOWERED(t);
}

TARGET static inline lanes NAME(reduce_lanes)(lanes t) {
    t = FOLD(t);
    return LOWERED(t);
}

TARGET static uint64_t NAME(dot)(const uint64_t *a, const uint64_t *b, size_t n) {
    uint64_t sum = 0, high = 0, parts[2][LANES];
    size_t i = 0;
    if (n >= LANES) {
        lanes sums = {0}, highs = {0};
        for (; i + LANES <= n; i += LANES) {
            lanes t = LANES_PRODUCT(load(a + i), load(b + i));
            sums += t, highs += t >> 32;
        }
        put(parts[0], sums), put(parts[1], highs);
        for (int lane = 0; lane < LANES; lane++) sum += parts[0][lane], high += parts[1][lane];
    }
    for (; i < n; i++) {
        uint64_t t = PRODUCT(a[i], b[i]);
        sum += t, high += t >> 32;
    }
    return NAME(reduce)(JOINED(sum, high));
}

TARGET static void NAME(multiply)(uint64_t *out, const uint64_t *a, const uint64_t *b,
                                  uint64_t constant, size_t n) {
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        lanes t = LANES_PRODUCT(load(a + i), load(b + i));
        put(out + i, NAME(reduce_lanes)(FOLD(t) + constant));
    }
    for (; i < n; i++) {
        uint64_t t = PRODUCT(a[i], b[i]);
        out[i] = NAME(reduce)(FOLD(t) + constant);
    }
}

TARGET static void NAME(combine)(uint64_t *a, uint64_t s, const uint64_t *b, uint64_t t, size_t n) {
    const lanes zero = {0};
    size_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        lanes u = LANES_PRODUCT(load(a + i), zero + s), v = LANES_PRODUCT(load(b + i), zero + t);
        put(a + i, NAME(reduce_lanes)(FOLD(u) + FOLD(v)));
    }
    for (; i < n; i++) {
        uint64_t u = PRODUCT(a[i], s), v = PRODUCT(b[i], t);
        a[i] = NAME(reduce)(FOLD(u) + FOLD(v));
    }
}

/* Two vectors of coefficients at a time. b is copied between zeros, so no lane needs a mask. */
TARGET static void NAME(convolve)(uint64_t *out, size_t first, size_t count, const uint64_t *a,
                                  size_t a_size, const uint64_t *b, size_t b_size,
                                  const uint64_t *addend) {
    enum { STEP = 2 * LANES };
    const lanes zero = {0};
    uint64_t padded[STEP + CS_MAX_SUMS / 2 + 1 + STEP];
    memset(padded, 0, STEP * sizeof *padded);
    memcpy(padded + STEP, b, b_size * sizeof *padded);
    memset(padded + STEP + b_size, 0, STEP * sizeof *padded);
    for (size_t done = 0; done < count; done += STEP) {
        const size_t k = first + done, end = CS_MIN(k + STEP, a_size);
        lanes sum[2] = {zero, zero}, high[2] = {zero, zero};
        for (size_t i = k < b_size ? 0 : k - b_size + 1; i < end; i++)
            for (int half = 0; half < 2; half++) {
                lanes t = LANES_PRODUCT(load(padded + (STEP + k - i) + half * LANES), zero + a[i]);
                sum[half] += t, high[half] += t >> 32;
            }
        for (int half = 0; half < 2; half++) {
            lanes t = JOINED(sum[half], high[half]);
            if (addend) t += load(addend + done + half * LANES);
            put(out + done + half * LANES, NAME(reduce_lanes)(t));
        }
    }
}

static const cs_field NAME(field) = {MASK + 1 - GAP, CLASSES,       UNITY,         NAME(dot),
                                     NAME(multiply), NAME(combine), NAME(convolve)};

#undef MASK
#undef FOLD
#undef LOWERED
#undef JOINED
#undef NAME
#undef BITS
#undef GAP
#undef CLASSES
#undef UNITY
#undef PRODUCT
#undef LANES_PRODUCT
