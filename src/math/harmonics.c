#include "math/harmonics.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "base/simd.h"
#include "base/vector.h"

/* The recurrences of Helgaker, Jorgensen and Olsen, Molecular Electronic-Structure Theory, Section 6.4,
 * with the normalisation folded in. */
CR_INLINE void recur(int lmax, int n, const double *x, const double *y, const double *z, double *out, size_t stride) {
    for (int i = 0; i < n; i++) out[i] = 0.5 / sqrt(M_PI);
    for (int l = 1; l <= lmax; l++) {
        const double *cosine = out + cr_lm(l - 1, l - 1) * stride, *sine = out + cr_lm(l - 1, 1 - l) * stride;
        double *top = out + cr_lm(l, l) * stride, *bottom = out + cr_lm(l, -l) * stride;
        const double own = sqrt((l == 1 ? 2 : 1) * (2 * l + 1.0) / (2 * l)), other = l == 1 ? 0 : own;
#pragma omp simd
        for (int i = 0; i < n; i++) {
            top[i] = own * x[i] * cosine[i] - other * y[i] * sine[i];
            bottom[i] = own * y[i] * cosine[i] + other * x[i] * sine[i];
        }
        for (int m = 0; m < l; m++) {
            const bool two_below = m < l - 1;
            const double a = sqrt((4.0 * l * l - 1) / (l * l - m * m));
            const double b = two_below ? a * sqrt(((l - 1.0) * (l - 1) - m * m) / (4.0 * (l - 1) * (l - 1) - 1)) : 0;
            for (int signed_m = -m; signed_m <= m; signed_m += m ? 2 * m : 1) {
                const double *one = out + cr_lm(l - 1, signed_m) * stride;
                const double *two = two_below ? out + cr_lm(l - 2, signed_m) * stride : one;
                double *row = out + cr_lm(l, signed_m) * stride;
#pragma omp simd
                for (int i = 0; i < n; i++)
                    row[i] = a * z[i] * one[i] - b * (x[i] * x[i] + y[i] * y[i] + z[i] * z[i]) * two[i];
            }
        }
    }
}

CR_KERNEL void cr_solid_harmonics_batch(int lmax, int n, const double *x, const double *y, const double *z, double *out,
                                        int stride) {
    recur(lmax, n, x, y, z, out, stride);
}

void cr_solid_harmonics(int lmax, const double r[3], double *y) { recur(lmax, 1, r, r + 1, r + 2, y, 1); }

void cr_harmonics(int lmax, const double r[3], double *y) {
    const double length = cr_norm3(r), scale = length > 0 ? 1 / length : 0;
    const double unit[3] = {r[0] * scale, r[1] * scale, r[2] * scale};
    cr_solid_harmonics(lmax, unit, y);
}

/* Adds the term in the harmonic (l, +-order), the sine kind if `sine`, where that harmonic exists. */
static void add_term(cr_harmonic_slope *slope, int term, int l, int order, bool sine, double weight) {
    if (order < 0 || order > l || (sine && order == 0)) return;
    slope->lm[term] = cr_lm(l, sine ? -order : order);
    slope->weight[term] = weight;
}

cr_harmonic_slope cr_solid_harmonic_slope(int l, int m, int axis) {
    cr_harmonic_slope slope = {{0, 0}, {0, 0}};
    if (l == 0) return slope;
    const int order = abs(m);
    const double norm = (2 * l + 1.0) / (2 * l - 1);
    if (axis == 2) {
        add_term(&slope, 0, l - 1, order, m < 0, sqrt(norm * (l * l - m * m)));
        return slope;
    }
    /* d/dx -+ i d/dy lowers and raises m; d/dy turns a cosine into a sine. */
    const double lower = sqrt(norm * (l + order) * (l + order - 1) * (order == 1 ? 2 : 1)) / 2;
    const double raise = sqrt(norm * (l - order) * fmax(l - order - 1, 0) * (order == 0 ? 2 : 1)) / 2;
    const bool sine = (m < 0) != (axis == 1);
    add_term(&slope, 0, l - 1, order - 1, sine, axis == 1 && m >= 0 ? -lower : lower);
    add_term(&slope, 1, l - 1, order + 1, sine, axis == 1 && m < 0 ? raise : -raise);
    return slope;
}

void cr_solid_harmonics_gradient(int lmax, const double r[3], double *y, double (*gradient)[3]) {
    cr_solid_harmonics(lmax, r, y);
    for (int l = 0; l <= lmax; l++)
        for (int m = -l; m <= l; m++)
            for (int axis = 0; axis < 3; axis++) {
                const cr_harmonic_slope slope = cr_solid_harmonic_slope(l, m, axis);
                gradient[cr_lm(l, m)][axis] = slope.weight[0] * y[slope.lm[0]] + slope.weight[1] * y[slope.lm[1]];
            }
}

static double factorial(int n) {
    double product = 1;
    for (int i = 2; i <= n; i++) product *= i;
    return product;
}

static double binomial(int n, int k) { return k < 0 || k > n ? 0 : factorial(n) / (factorial(k) * factorial(n - k)); }

/* Helgaker, Jorgensen and Olsen, Eqs. (6.4.47) to (6.4.50), with w = 2v. */
double cr_solid_harmonic_coefficient(int l, int m, int i, int j) {
    const int order = abs(m), odd = m < 0, excess = i + j - order;
    if (excess < 0 || excess % 2 || i + j > l || j % 2 != odd) return 0;
    const int t = excess / 2;
    double sum = 0;
    for (int w = odd; w <= order && w <= j; w += 2)
        sum += ((t + w / 2) % 2 ? -1 : 1) * binomial(t, (j - w) / 2) * binomial(order, w);
    const double norm = sqrt((2 * l + 1) / (4 * M_PI) * (m ? 2 : 1) * factorial(l + order) * factorial(l - order));
    return ldexp(norm / factorial(l) * binomial(l, t) * binomial(l - t, order + t) * sum, -order - 2 * t);
}
