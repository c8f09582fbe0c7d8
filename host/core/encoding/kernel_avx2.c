/* The kernel for processors with AVX2. */
#include "core.h"

#ifdef CS_X86
#include <immintrin.h>

#define KERNEL cs_kernel_avx2
#define FIT_KERNEL cs_fit_kernel_avx2
#define TARGET __attribute__((target("avx2")))
#define LANES 4
typedef uint64_t lanes __attribute__((vector_size(8 * LANES)));
#define load(p) ((lanes)_mm256_loadu_si256((const __m256i *)(p)))
#define low_halves(a) _mm256_permutevar8x32_epi32((__m256i)(a), _mm256_set_epi32(0, 0, 0, 0, 6, 4, 2, 0))
#define store(p, a) _mm_storeu_si128((__m128i *)(p), _mm256_castsi256_si128(low_halves(a)))
#define times(a, b) ((lanes)_mm256_mul_epu32((__m256i)(a), (__m256i)(b)))
#define lesser(a, b) ((lanes)_mm256_min_epu32((__m256i)(a), (__m256i)(b)))
#include "kernel.h"
#endif
