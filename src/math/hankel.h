/* Radial solutions of (laplacian + e) f = 0, for either sign of e (1/bohr^2; twice the kinetic
 * energy in hartree). They are scaled to be real and continuous through e = 0:
 *
 *               e = -q^2                  e = 0                  e = k^2
 *   Hankel H_l  q^(l+1) k_l(qr)           (2l-1)!! / r^(l+1)     -k^(l+1) y_l(kr)
 *   Bessel J_l  i_l(qr) / q^l             r^l / (2l+1)!!         j_l(kr) / k^l
 *
 * with k_0(x) = exp(-x) / x, so that r^2 (H J' - J H') = 1. Williams, Kubler and Gelatt (1979)
 * call e kappa^2; the K_l(kappa) of Harris and Painter (1980) is H_l at e = -kappa^2. */
#pragma once

enum { CR_HANKEL_LMAX = 32 };

/* Values for l = 0..lmax <= CR_HANKEL_LMAX. H needs r > 0; J needs r >= 0 and qr < 700. */
void cr_hankel(double e, double r, int lmax, double *h);
void cr_bessel(double e, double r, int lmax, double *j);

/* A radial function at one radius. */
typedef struct {
    double value, slope;
} cr_boundary;

static inline double cr_wronskian(cr_boundary f, cr_boundary g) { return f.value * g.slope - g.value * f.slope; }

/* Values and slopes for l = 0..lmax at r > 0, and in `dot` (may be NULL) their derivatives with
 * respect to e. That of H_0 diverges at e = 0. */
void cr_hankel_boundary(double e, double r, int lmax, cr_boundary *h, cr_boundary *dot);
void cr_bessel_boundary(double e, double r, int lmax, cr_boundary *j, cr_boundary *dot);

/* Integrals of products with r^2 dr at one e, in closed form. */
typedef struct {
    double hh; /* H_l H_l from s to infinity (for e > 0, less the part that oscillates there) */
    double hj; /* H_l J_l from 0 to s */
    double jj; /* J_l J_l from 0 to s */
} cr_hankel_products;
void cr_hankel_integrals(double e, double s, int lmax, cr_hankel_products *integrals);
