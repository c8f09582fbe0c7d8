/* A cache in front of a kernel's bank. It sums the values of a repeated key, so that the key is
 * hashed once for all of them.
 *
 * The cache must always be able to empty itself into the bank. So it has a budget: the distance
 * from the largest counter to the limit, minus the magnitude of every value taken since. When that
 * is spent, updates go straight to the bank, each checked against its own counters. Each of them
 * also measures a slice of the bank, and the last slice gives a new budget. */
#ifndef CHAINSKETCH_CACHE_H
#define CHAINSKETCH_CACHE_H

#include "kernel.h"

enum { CSK_MOST_SLOTS = 64 };

typedef struct {
    uint32_t low, high;
    int32_t value; /* 0 if the slot is free */
} csk_slot;

typedef struct {
    csk_kernel kernel;
    uint32_t budget; /* a smaller magnitude may be cached; 0 while the bank is being measured */
    uint32_t digest; /* the sum of a hash of each update that was taken */
    csk_slot *slots;
    unsigned last_slot; /* one less than a power of 2, and less than CSK_MOST_SLOTS */
    csk_locate_function *locate;
    csk_add_function *add;
    csk_fits_function *fits; /* NULL if the counters cannot overflow, or may wrap */
    unsigned size;           /* of a counter */
    size_t measured;         /* counters so far */
    uint32_t peak;           /* at least the largest magnitude among them */
} csk_cache;

/* Forget the budget, because the bank has changed. The cache must be empty. */
void csk_cache_restart(csk_cache *cache);
/* Take an update, unless it would overflow a counter. */
bool csk_cache_add(csk_cache *cache, uint32_t low, uint32_t high, int32_t value);
/* Empty the cache into the bank. */
void csk_cache_settle(csk_cache *cache);
/* Count an update in the digest, without taking it. */
void csk_cache_note(csk_cache *cache, uint32_t low, uint32_t high, int32_t value);

#endif
