/* The kernel for processors with AVX2. */
#include "core.h"

#ifdef CS_X86
#include <immintrin.h>

#define KERNEL cs_kernel_avx2
#define TARGET __attribute__((target("avx2")))
#define LANES 4
typedef uint64_t lanes __attribute__((vector_size(8 * LANES)));
#define times(a, b) ((lanes)_mm256_mul_epu32((__m256i)(a), (__m256i)(b)))
#define lesser(a, b) ((lanes)_mm256_min_epu32((__m256i)(a), (__m256i)(b)))
#include "kernel.h"
#endif
