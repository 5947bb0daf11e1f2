/* The Coulomb kernel for x86-64 machines with AVX2 and fused multiply-add. */
#if defined(__x86_64__) && !defined(__clang__)
#pragma GCC target("avx2,fma")
#endif
#include "base/simd.h"

#ifdef CR_DISPATCH
#define CR_UNROLLED
#include "gaussian/kernel.h"

void cr_source_kernel_avx2(const cr_sources *sources, const cr_source_chunk *chunk, const cr_product *product,
                           int order, cr_lanes *out) {
    integrate(sources, chunk, product, order, out);
}
#endif
