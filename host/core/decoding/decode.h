/* What the decoders share. Entries hold scrambled keys until they are returned. */
#ifndef CS_DECODE_H
#define CS_DECODE_H

#include <math.h>

#include "core.h"

#ifdef __GNUC__
/* GCC sees no effect in a function that only prefetches, and drops it unless it is inlined first. */
#define CS_PREFETCHING static inline __attribute__((always_inline))
#define CS_PREFETCH(address) __builtin_prefetch(address)
#else
#define CS_PREFETCHING static inline
#define CS_PREFETCH(address) ((void)(address))
#endif

/* A growing list. Once an allocation fails, `failed` stays set and pushes do nothing. */
typedef struct {
    cs_entry *at;
    size_t count, room;
    int failed;
} cs_list;

void cs_push(cs_list *list, uint64_t key, int64_t value, double error);
/* Sum the values of equal keys and drop zeros. */
void cs_merge(cs_list *list, int wrapped);
void cs_sort_by_key(cs_list *list);
/* Largest magnitude first, then by key. */
void cs_sort_by_size(cs_list *list);

/* A sketch minus some entries. The counters are never copied: each row has a chain of the entries
 * taken from it, and is worked out when it is read. */
typedef struct {
    const cs_plan *plan;
    const cs_sketch *sketch;
    cs_list taken;
    size_t most_taken;     /* where peeling gives up */
    uint32_t *head, *next; /* link n is entry (n - 1) / trials; 0 ends a chain */
    size_t links;
    uint8_t *state;
} cs_residual;

enum { CS_ROW_CHANGED, CS_ROW_MIXED, CS_ROW_TRIED, CS_ROW_EMPTY, CS_ROW_MISSING };

void cs_residual_open(cs_residual *residual, const cs_plan *plan, const cs_sketch *sketch);
void cs_residual_close(cs_residual *residual);
void cs_residual_take(cs_residual *residual, uint64_t x, int64_t value);
/* Take the entries that have been pushed to `taken`, from `first` on. Their rows in the trial
 * `emptied`, if there is one, keep their state. */
void cs_residual_link(cs_residual *residual, size_t first, const cs_trial *emptied);
/* Returns whether any counter of the row is non-zero. */
int cs_residual_row(const cs_residual *residual, uint32_t row, int64_t *counters);
/* The share of the sketch that is left. */
double cs_residual_share(const cs_residual *residual);

/* Take every entry that integer arithmetic can isolate. Returns whether nothing is left.
 * No row gets more than 2^max_effort guesses. */
int cs_peel(cs_residual *residual, uint32_t max_effort);
/* If the row holds two keys that can be told apart in 2^effort guesses, take both. */
int cs_split(cs_residual *residual, const cs_trial *trial, uint32_t row, uint32_t effort,
             int64_t *budget);

/* Given entries that explain the whole sketch, set to zero any two that could as well be two
 * others. Returns whether there were any. */
int cs_drop_twins(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries);

/* Entries of a noisy sketch that stand out from the noise, with error bars. It stops once the
 * largest `keep` are settled. Returns the size of a typical contrast that is left. */
double cs_pursue(const cs_plan *plan, const cs_sketch *sketch, size_t keep, cs_list *found);
/* Error bars for entries whose values came from elsewhere. Returns the same. */
double cs_error_bars(const cs_plan *plan, const cs_sketch *sketch, cs_list *entries);
/* Give the asked keys values and errors. Each list has distinct keys, in order. */
void cs_estimate_from(const cs_plan *plan, const cs_sketch *sketch, const cs_list *known,
                      cs_list *asked);

/* Push the key that a row's bit tests vote for, with the row's total, unless that total is zero or
 * the row is missing. */
void cs_read_row(const cs_plan *plan, const cs_sketch *sketch, size_t row, cs_list *seen);
/* The median value, or the upper of the two. It sorts the entries by value. */
int64_t cs_median(cs_entry *entries, size_t count);

/* The decoders of the uniform and powersum profiles. */
void cs_majority(const cs_plan *plan, const cs_sketch *sketch, cs_list *found);
int cs_powersum_decode(const cs_plan *plan, const cs_sketch *sketch, size_t keep, cs_result *result);

static inline int64_t cs_wrap(int64_t v, int wrapped) {
    return wrapped ? (int64_t)(((uint64_t)v & 0xFFFFFFFFu) ^ 0x80000000u) - 0x80000000ll : v;
}

static inline int cs_missing(const cs_sketch *sketch, size_t row) {
    return sketch->missing && sketch->missing[row];
}

#endif
