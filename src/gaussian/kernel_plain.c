/* The Coulomb kernel for any machine. */
/* Unrolling it takes long to compile, and on x86-64 few machines would gain. */
#ifndef __x86_64__
#define CR_UNROLLED
#endif
#include "gaussian/kernel.h"

void cr_source_kernel_plain(const cr_sources *sources, const cr_source_chunk *chunk, const cr_product *product,
                            int order, cr_lanes *out) {
    integrate(sources, chunk, product, order, out);
}
