/* A cache in front of a kernel's bank. It sums the values of a repeated key, so that the key is
 * hashed once for all of them.
 *
 * The cache must always be able to empty itself into the bank. So it has a budget: the distance
 * from the largest counter to the limit, minus the magnitude of every value taken since. When that
 * is spent, updates go straight to the bank, each checked against its own counters. Each of them
 * also measures a slice of the bank, and the last slice gives a new budget.
 *
 * The file that includes this one first chooses the kernel's functions, by defining CSK_LOCATE and
 * CSK_ADD. If counters can overflow, it also defines CSK_FITS, and CSK_SIZE in bytes. */
#ifndef CHAINSKETCH_CACHE_H
#define CHAINSKETCH_CACHE_H

#include "fields.h"
#include "kernel.h"

enum { CSK_SLICE = 256 }; /* counters that one update measures */

#define CSK_GOLDEN UINT32_C(0x9E3779B1)

/* The words of a slot. Its value is 0 if it is free. Only keys of over 32 bits have a high word. */
enum { CSK_VALUE, CSK_LOW, CSK_HIGH };

typedef struct {
    csk_kernel kernel;
    uint32_t budget; /* a smaller magnitude may be cached; 0 while the bank is being measured */
    uint32_t digest; /* the sum of a hash of each update that was taken */
    uint32_t *slots;
    size_t slot_count, slot_words;
    size_t measured; /* counters so far */
    uint32_t peak;   /* at least the largest magnitude among them */
    bool wraps;      /* counters are allowed to overflow */
} csk_cache;

static CSK_ALWAYS_INLINE uint32_t csk_spread(uint32_t low, uint32_t high) {
    return (low + high * CSK_GOLDEN) * CSK_GOLDEN;
}

static CSK_ALWAYS_INLINE void csk_digest(csk_cache *cache, uint32_t hash, int32_t value) {
    hash = ((hash ^ hash >> 15) + (uint32_t)value) * CSK_GOLDEN;
    cache->digest += (hash ^ hash >> 15) * CSK_GOLDEN >> 2;
}

/* Count an update in the digest, without taking it. */
static CSK_NEVER_INLINE void csk_cache_note(csk_cache *cache, uint32_t low, uint32_t high,
                                            int32_t value) {
    csk_digest(cache, csk_spread(low, high), value);
}

/* Forget the budget, because the bank has changed. The cache must be empty. */
static inline void csk_cache_restart(csk_cache *cache) {
    cache->budget = cache->peak = 0;
    cache->measured = 0;
}

static CSK_ALWAYS_INLINE uint32_t csk_high_of(const csk_cache *cache, const uint32_t *slot) {
    return cache->slot_words > CSK_HIGH ? slot[CSK_HIGH] : 0;
}

static CSK_ALWAYS_INLINE void csk_empty_slot(csk_cache *cache, uint32_t *slot, uint32_t high) {
    if (!slot[CSK_VALUE]) return;
    CSK_LOCATE(&cache->kernel, slot[CSK_LOW], high);
    CSK_ADD(&cache->kernel, (int32_t)slot[CSK_VALUE]);
    slot[CSK_VALUE] = 0;
}

/* Empty the cache into the bank. */
static void csk_cache_settle(csk_cache *cache) {
    uint32_t *slot = cache->slots;
    for (size_t i = cache->slot_count; i--; slot += cache->slot_words)
        csk_empty_slot(cache, slot, csk_high_of(cache, slot));
}

#ifdef CSK_FITS
/* `added` is the magnitude of an update that may raise a counter already measured. */
static void csk_measure_slice(csk_cache *cache, uint32_t added) {
    const uint32_t limit = UINT32_C(1) << (8 * CSK_SIZE - 1);
    const csk_kernel *kernel = &cache->kernel;
    size_t at = cache->measured, count = kernel->held * kernel->width;
    size_t stop = count - at > CSK_SLICE ? at + CSK_SLICE : count;
    uint32_t peak = added < limit - cache->peak ? cache->peak + added : limit;
    for (; at < stop; at++) {
        uint32_t magnitude = csk_magnitude(csk_load(kernel->bank, CSK_SIZE, at));
        if (magnitude > peak) peak = magnitude;
    }
    cache->measured = stop;
    cache->peak = peak;
    if (stop == count) {
        csk_cache_restart(cache);
        cache->budget = limit - peak;
    }
}
#endif

static CSK_NEVER_INLINE bool csk_add_to_bank(csk_cache *cache, uint32_t low, uint32_t high,
                                             int32_t value) {
    if (cache->budget) csk_cache_settle(cache);
    cache->budget = 0;
    CSK_LOCATE(&cache->kernel, low, high);
#ifdef CSK_FITS
    if (!cache->wraps && !CSK_FITS(&cache->kernel, value)) return false;
#endif
    CSK_ADD(&cache->kernel, value);
    csk_cache_note(cache, low, high, value);
#ifdef CSK_FITS
    if (!cache->wraps) {
        csk_measure_slice(cache, csk_magnitude(value));
        return true;
    }
#endif
    cache->budget = UINT32_C(1) << 31; /* only the sums in the slots can overflow */
    return true;
}

/* Take an update, unless it would overflow a counter. */
static bool csk_cache_add(csk_cache *cache, uint32_t low, uint32_t high, int32_t value) {
    uint32_t magnitude = csk_magnitude(value);
    if (magnitude >= cache->budget) return csk_add_to_bank(cache, low, high, value);
    cache->budget -= magnitude;
    uint32_t hash = csk_spread(low, high);
    csk_digest(cache, hash, value);
    uint32_t *slot = cache->slots + ((hash >> 16) * cache->slot_count >> 16) * cache->slot_words;
    uint32_t old_high = csk_high_of(cache, slot);
    if (slot[CSK_LOW] != low || old_high != high) {
        csk_empty_slot(cache, slot, old_high);
        slot[CSK_LOW] = low;
        if (old_high != high) slot[CSK_HIGH] = high;
    }
    slot[CSK_VALUE] += (uint32_t)value;
    return true;
}

#endif
