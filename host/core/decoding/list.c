/* Lists of entries. */
#include "decode.h"

#define RADIX_FROM 32 /* entries for each byte that varies; shorter lists are merge-sorted */

void cs_push(cs_list *list, uint64_t key, int64_t value, double error) {
    if (list->failed) return;
    if (list->count == list->room) {
        size_t room = list->room ? 2 * list->room : 128;
        cs_entry *at = realloc(list->at, room * sizeof *at);
        if (!at) {
            list->failed = 1;
            return;
        }
        list->at = at;
        list->room = room;
    }
    list->at[list->count++] = (cs_entry){key, value, error};
}

static inline uint64_t rank(const cs_entry *entry, int by_size) {
    return by_size ? ~cs_magnitude(entry->value) : entry->key;
}

static void merge_runs(const cs_entry *from, cs_entry *to, size_t n, size_t run, int by_size) {
    for (size_t start = 0; start < n; start += 2 * run) {
        size_t middle = CS_MIN(start + run, n), end = CS_MIN(start + 2 * run, n);
        for (size_t out = start, a = start, b = middle; out < end; out++) {
            int left = b == end || (a < middle && rank(from + a, by_size) <= rank(from + b, by_size));
            to[out] = from[left ? a++ : b++];
        }
    }
}

static void distribute(const cs_entry *from, cs_entry *to, size_t n, unsigned shift, int by_size) {
    size_t starts[257] = {0};
    for (size_t i = 0; i < n; i++) starts[1 + (rank(from + i, by_size) >> shift & 255)]++;
    for (size_t digit = 1; digit < 256; digit++) starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < n; i++) to[starts[rank(from + i, by_size) >> shift & 255]++] = from[i];
}

/* Stable, and linear in long lists, which keeps decoding linear in the spikes. */
static void sort(cs_list *list, int by_size) {
    size_t n = list->count;
    uint64_t varying = 0;
    int in_order = 1;
    for (size_t i = 1; i < n; i++) {
        uint64_t before = rank(list->at + i - 1, by_size), here = rank(list->at + i, by_size);
        varying |= before ^ here;
        in_order &= before <= here;
    }
    if (in_order) return;
    size_t bytes = 0;
    for (unsigned shift = 0; shift < 64; shift += 8) bytes += (varying >> shift & 255) != 0;
    const int merging = n < RADIX_FROM * bytes;
    cs_entry *from = list->at, *to = malloc(n * sizeof *to), *swap;
    if (!to) {
        list->failed = 1;
        return;
    }
    for (unsigned step = 0; merging ? (size_t)1 << step < n : step < 8; step++) {
        if (merging) merge_runs(from, to, n, (size_t)1 << step, by_size);
        else if (varying >> 8 * step & 255) distribute(from, to, n, 8 * step, by_size);
        else continue;
        swap = from, from = to, to = swap;
    }
    if (from != list->at) list->room = n;
    list->at = from;
    free(to);
}

void cs_sort_by_key(cs_list *list) { sort(list, 0); }

void cs_sort_by_size(cs_list *list) {
    sort(list, 0);
    sort(list, 1);
}

void cs_merge(cs_list *list, int wrapped) {
    size_t kept = 0;
    cs_sort_by_key(list);
    for (size_t i = 0; i < list->count;) {
        cs_entry sum = list->at[i++];
        while (i < list->count && list->at[i].key == sum.key)
            sum.value = cs_plus(sum.value, list->at[i++].value);
        sum.value = cs_wrap(sum.value, wrapped);
        if (sum.value) list->at[kept++] = sum;
    }
    list->count = kept;
}
