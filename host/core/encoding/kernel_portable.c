/* The kernel in plain C, vectorised by the compiler for the baseline instruction set. */
#include "core.h"

#define KERNEL cs_kernel_portable
#define FIT_KERNEL cs_fit_kernel_portable
#define TARGET
#include "kernel.h"
