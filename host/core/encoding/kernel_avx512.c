/* The kernel for processors with AVX-512. */
#include "core.h"

#ifdef CS_X86
#include <immintrin.h>

#define KERNEL cs_kernel_avx512
#define FIT_KERNEL cs_fit_kernel_avx512
#define TARGET __attribute__((target("avx512f")))
#define LANES 8
typedef uint64_t lanes __attribute__((vector_size(8 * LANES)));
#define load(p) ((lanes)_mm512_loadu_si512(p))
#define store(p, a) _mm256_storeu_si256((__m256i *)(p), _mm512_cvtepi64_epi32((__m512i)(a)))
#define times(a, b) ((lanes)_mm512_mul_epu32((__m512i)(a), (__m512i)(b)))
#define lesser(a, b) ((lanes)_mm512_min_epu32((__m512i)(a), (__m512i)(b)))
#include "kernel.h"
#endif
