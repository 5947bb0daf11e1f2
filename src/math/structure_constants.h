/* Structure constants: a Hankel function H_L = H_l Y_L (math/hankel.h) seen from another centre,
 *
 *   H_b(r + d) = sum over a of J_a(r) B_ab(d),   for |r| < |d|,
 *   B_ab = 4 pi (-1)^la sum over c of C_abc (-e)^((la + lb - lc) / 2) D_c,
 *
 * where d is the centre of the expansion less that of H, and D_c = H_c(d), or in a crystal its
 * Bloch sum. The Gaunt table sets the shape: B has (lmax_a + 1)^2 rows and (lmax_b + 1)^2 columns,
 * with `stride` elements from row to row. It must be complete (lmax_c = lmax_a + lmax_b), and D
 * holds (lmax_c + 1)^2 values. B_dot = dB/de comes from D_dot = dD/de; both may be NULL. */
#pragma once

#include <stddef.h>

#include "math/gaunt.h"

/* Between two sites; d is not zero. */
void cr_structure_constants(const cr_gaunt_table *gaunt, double e, const double d[3], double *b, double *b_dot,
                            size_t stride);

/* From lattice sums. */
void cr_bloch_structure_constants(const cr_gaunt_table *gaunt, double e, const double _Complex *d,
                                  const double _Complex *d_dot, double _Complex *b, double _Complex *b_dot,
                                  size_t stride);
