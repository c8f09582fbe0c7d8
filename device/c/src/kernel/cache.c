/* The cache that sums repeated keys. cache.h explains its budget. */
#include "cache.h"

#include "fields.h"

enum { SLICE = 256 }; /* counters that one update measures */

#define GOLDEN UINT32_C(0x9E3779B1)

static CSK_ALWAYS_INLINE uint32_t spread(uint32_t low, uint32_t high) {
    return (low + high * GOLDEN) * GOLDEN;
}

static CSK_ALWAYS_INLINE void note(csk_cache *cache, uint32_t hash, int32_t value) {
    hash = ((hash ^ hash >> 15) + (uint32_t)value) * GOLDEN;
    cache->digest += (hash ^ hash >> 15) * GOLDEN >> 2;
}

void csk_cache_note(csk_cache *cache, uint32_t low, uint32_t high, int32_t value) {
    note(cache, spread(low, high), value);
}

void csk_cache_restart(csk_cache *cache) {
    cache->budget = cache->peak = 0;
    cache->measured = 0;
}

static CSK_ALWAYS_INLINE void empty_slot(csk_cache *cache, csk_slot *slot) {
    if (!slot->value) return;
    cache->locate(&cache->kernel, slot->low, slot->high);
    cache->add(&cache->kernel, slot->value);
    slot->value = 0;
}

void csk_cache_settle(csk_cache *cache) {
    for (unsigned i = 0; i <= cache->last_slot; i++) empty_slot(cache, cache->slots + i);
}

/* `added` is the magnitude of an update that may have raised a counter already measured. */
static void measure_slice(csk_cache *cache, uint32_t added) {
    const csk_kernel *kernel = &cache->kernel;
    uint32_t limit = UINT32_C(1) << (8 * cache->size - 1);
    size_t at = cache->measured, count = (size_t)kernel->held * kernel->width;
    size_t stop = count - at > SLICE ? at + SLICE : count;
    uint32_t peak = added < limit - cache->peak ? cache->peak + added : limit;
    for (; at < stop; at++) {
        uint32_t magnitude = csk_magnitude(csk_load(kernel->bank, cache->size, at));
        if (magnitude > peak) peak = magnitude;
    }
    cache->measured = stop;
    cache->peak = peak;
    if (stop == count) {
        csk_cache_restart(cache);
        cache->budget = limit - peak;
    }
}

static CSK_NEVER_INLINE bool add_to_bank(csk_cache *cache, uint32_t low, uint32_t high,
                                         int32_t value) {
    if (cache->budget) csk_cache_settle(cache);
    cache->budget = 0;
    cache->locate(&cache->kernel, low, high);
    if (cache->fits && !cache->fits(&cache->kernel, value)) return false;
    cache->add(&cache->kernel, value);
    csk_cache_note(cache, low, high, value);
    if (cache->fits)
        measure_slice(cache, csk_magnitude(value));
    else
        cache->budget = UINT32_C(1) << 31; /* only the sums in the slots can overflow */
    return true;
}

bool csk_cache_add(csk_cache *cache, uint32_t low, uint32_t high, int32_t value) {
    uint32_t magnitude = csk_magnitude(value);
    if (magnitude >= cache->budget) return add_to_bank(cache, low, high, value);
    cache->budget -= magnitude;
    uint32_t hash = spread(low, high);
    note(cache, hash, value);
    csk_slot *slot = cache->slots + (hash >> 26 & cache->last_slot);
    if (slot->low != low || slot->high != high) {
        empty_slot(cache, slot);
        slot->low = low;
        slot->high = high;
    }
    slot->value += value;
    return true;
}
