/* The two fields of the powersum profile, as part of a kernel (encoding/kernel.h). */

#ifdef LANES

TARGET static inline void put(uint64_t *to, lanes a) { memcpy(to, &a, sizeof a); }

TARGET static inline lanes wide_product(lanes a, lanes b) {
    lanes a0 = a & CS_P, a1 = a >> 31, b0 = b & CS_P, b1 = b >> 31;
    lanes middle = times(a0, b1) + times(a1, b0);
    return times(a1, b1 + b1) + (middle >> 30) + ((middle & CS_LOW30) << 31) + times(a0, b0);
}

#else /* plain C: a vector of one lane */

#define LANES 1
typedef uint64_t lanes;
#define load(p) (*(p))
#define put(p, a) (*(p) = (a))
#define times(a, b) ((a) * (b))
#define wide_product cs_product_mod_q

#endif

#define NAME(name) narrow_##name
#define BITS 32
#define GAP 5
#define CLASSES 10
#define UNITY 843365368u
#define PRODUCT(a, b) ((a) * (b))
#define LANES_PRODUCT times
#include "field_loops.h"

#define NAME(name) wide_##name
#define BITS 61
#define GAP 1
#define CLASSES 10
#define UNITY 395658898705441061ull
#define PRODUCT cs_product_mod_q
#define LANES_PRODUCT wide_product
#include "field_loops.h"
