/* The decoder's part of a vector kernel, which kernel.h includes.
 *
 * Sums run in a fixed number of lanes whatever the instruction set, so every kernel rounds alike
 * and gives the same answer. */

TARGET static inline double sum_lanes(const double *sum) {
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

TARGET static void project(const double *contrasts, size_t stride, const uint32_t *rows, size_t n,
                           uint64_t x, double *products) {
    for (size_t t = 0; t < n; t++) {
        const double *row = contrasts + rows[t] * stride;
        double sum[CS_LANES] = {0};
        for (size_t at = 0; at < stride; at += CS_LANES) {
            const double *signs = cs_signs[x >> at & 255];
            CS_KEEP_LOOP
            for (int i = 0; i < CS_LANES; i++) sum[i] += row[at + i] * signs[i];
        }
        products[t] = sum_lanes(sum);
    }
}

TARGET static void subtract(double *CS_RESTRICT contrasts, size_t stride, const uint32_t *rows,
                            size_t n, uint64_t x, double value, const double *CS_RESTRICT used,
                            double *CS_RESTRICT energy) {
    for (size_t t = 0; t < n; t++) {
        double *row = contrasts + rows[t] * stride, sum[CS_LANES] = {0};
        for (size_t at = 0; at < stride; at += CS_LANES) {
            const double *signs = cs_signs[x >> at & 255];
            CS_KEEP_LOOP
            for (int i = 0; i < CS_LANES; i++) {
                double left = row[at + i] - value * used[at + i] * signs[i];
                row[at + i] = left;
                sum[i] += left * left;
            }
        }
        energy[rows[t]] = sum_lanes(sum);
    }
}

TARGET static void correlate(const float *row, const float *strips, size_t bits, size_t count,
                             int32_t *products) {
    for (size_t at = 0; at < count; at += CS_STRIP) {
        float sum[CS_STRIP] = {0};
        for (size_t bit = 0; bit < bits; bit++, strips += CS_STRIP)
            for (int i = 0; i < CS_STRIP; i++) sum[i] += row[bit] * strips[i];
        for (int i = 0; i < CS_STRIP; i++) products[at + i] = (int32_t)sum[i] * CS_GROUP;
    }
}

TARGET static int32_t add_and_peak(int32_t *sums, const int32_t *a, const int32_t *b,
                                   size_t count) {
    int32_t peak = INT32_MIN;
    for (size_t i = 0; i < count; i++) {
        int32_t sum = sums[i] = a[i] + b[i], tagged = sum + (int32_t)i;
        peak = CS_MAX(peak, tagged);
    }
    return peak;
}

/* Few rows match, and at random, so this finds the runs of 8 that have one, and never branches. */
TARGET static size_t choose(const uint64_t *x, const uint32_t *rows, size_t n, uint32_t wanted,
                            uint64_t *chosen) {
    uint8_t matches[CS_BLOCK];
    size_t runs[CS_BLOCK / 8], run_count = 0, count = 0;
    for (size_t i = 0; i < n; i++) matches[i] = rows[i] == wanted;
    for (size_t at = 0; at < n; at += 8) {
        uint64_t any;
        memcpy(&any, matches + at, sizeof any);
        runs[run_count] = at;
        run_count += any != 0;
    }
    for (size_t run = 0; run < run_count; run++)
        for (size_t i = 0; i < 8; i++) {
            chosen[count] = x[runs[run] + i];
            count += matches[runs[run] + i];
        }
    return count;
}

/* Counting the smaller ones takes more comparisons than sorting, but has no branches. */
TARGET static void order(const int32_t *sizes, size_t count, int32_t *places) {
    for (size_t at = 0; at < count; at += 16) {
        int32_t smaller[16] = {0};
        for (size_t other = 0; other < count; other++) {
            CS_KEEP_LOOP
            for (int i = 0; i < 16; i++) smaller[i] += sizes[other] < sizes[at + i];
        }
        memcpy(places + at, smaller, sizeof smaller);
    }
}

const cs_fit_kernel FIT_KERNEL = {project, subtract, correlate, add_and_peak, choose, order};
