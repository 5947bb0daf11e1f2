/* Real spherical harmonics, orthonormal on the sphere, without the Condon-Shortley sign.
 * Y_lm goes as cos(m phi) for m > 0 and sin(|m| phi) for m < 0, so l = 1 runs y, z, x. */
#pragma once

enum { CR_HARMONICS_LMAX = 40 };

static inline int cr_lm(int l, int m) { return l * l + l + m; }
static inline int cr_lm_count(int lmax) { return (lmax + 1) * (lmax + 1); }

/* The solid harmonics r^l Y_lm at the point r, for l = 0..lmax, in y[cr_lm(l, m)]. */
void cr_solid_harmonics(int lmax, const double r[3], double *y);
/* The same with their gradients. */
void cr_solid_harmonics_gradient(int lmax, const double r[3], double *y, double (*gradient)[3]);
/* Y_lm in the direction of r, which may have any length. At r = 0 only Y_00 is not zero. */
void cr_harmonics(int lmax, const double r[3], double *y);

/* r^l Y_lm at n points at once, in out[cr_lm(l, m) * stride + i]. */
void cr_solid_harmonics_batch(int lmax, int n, const double *x, const double *y, const double *z, double *out,
                              int stride);

/* The derivative of a solid harmonic along an axis is a sum of at most two with l one lower. */
typedef struct {
    int lm[2];
    double weight[2]; /* zero for a term that is absent */
} cr_harmonic_slope;
cr_harmonic_slope cr_solid_harmonic_slope(int l, int m, int axis);

/* The coefficient of x^i y^j z^(l - i - j) in r^l Y_lm. */
double cr_solid_harmonic_coefficient(int l, int m, int i, int j);
