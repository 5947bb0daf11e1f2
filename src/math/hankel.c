#include "math/hankel.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>

/* H_(l+1) = (2l + 1) H_l / r - e H_(l-1). H is the dominant solution, so going up is stable. */
void cr_hankel(double e, double r, int lmax, double *h) {
    double k = sqrt(fabs(e));
    h[0] = (e > 0 ? cos(k * r) : exp(-k * r)) / r;
    if (lmax > 0) h[1] = h[0] / r + k * (e > 0 ? sin(k * r) / r : h[0]);
    for (int l = 1; l < lmax; l++) h[l + 1] = (2 * l + 1) * h[l] / r - e * h[l - 1];
}

/* (2l + 1)!! J_l / r^l as a power series in x = e r^2. For e < 0 no term is negative. */
static double bessel_series(double x, int l) {
    double sum = 1, term = 1;
    for (int n = 1; fabs(term) > 1e-17 * fabs(sum); n++) {
        term *= -x / (2.0 * n * (2 * l + 2 * n + 1));
        sum += term;
    }
    return sum;
}

/* The series gives the two highest l; the rest follow downward, which is the stable way for J. */
void cr_bessel(double e, double r, int lmax, double *j) {
    double x = e * r * r, scale = 1;
    if (x > 4) { /* here the series would cancel */
        double k = sqrt(e);
        for (int l = 0; l <= lmax; l++) j[l] = gsl_sf_bessel_jl(l, k * r) / pow(k, l);
        return;
    }
    double above = bessel_series(x, lmax + 1);
    j[lmax] = bessel_series(x, lmax);
    for (int l = lmax; l > 0; l--) {
        j[l - 1] = j[l] - x * above / ((2 * l + 1) * (2 * l + 3));
        above = j[l];
    }
    for (int l = 1; l <= lmax; l++) {
        scale *= r / (2 * l + 1);
        j[l] *= scale;
    }
}

/* dH_l/de = r H_(l-1) / 2, where H_(-1) continues the recurrence downward. */
void cr_hankel_boundary(double e, double r, int lmax, cr_boundary *h, cr_boundary *dot) {
    double values[CR_HANKEL_LMAX + 2] = {0}, k = sqrt(fabs(e));
    cr_hankel(e, r, lmax + 1, values);
    for (int l = 0; l <= lmax; l++) h[l] = (cr_boundary){values[l], l * values[l] / r - values[l + 1]};
    if (!dot) return;
    double below = e > 0 ? -sin(k * r) / (k * r) : values[0] / k;
    for (int l = 0; l <= lmax; l++) {
        dot[l] = (cr_boundary){r * below / 2, ((l ? l * below : 0) - r * values[l]) / 2};
        below = values[l];
    }
}

/* dJ_l/de = -r J_(l+1) / 2. */
void cr_bessel_boundary(double e, double r, int lmax, cr_boundary *j, cr_boundary *dot) {
    double values[CR_HANKEL_LMAX + 2] = {0};
    cr_bessel(e, r, lmax + 1, values);
    for (int l = 0; l <= lmax; l++) {
        j[l] = (cr_boundary){values[l], l * values[l] / r - e * values[l + 1]};
        if (dot) dot[l] = (cr_boundary){-r * values[l + 1] / 2, ((l + 1) * values[l + 1] - r * values[l]) / 2};
    }
}

/* Green's identity: r^2 f g is the radial derivative of r^2 W(df/de, g). */
void cr_hankel_integrals(double e, double s, int lmax, cr_hankel_products *integrals) {
    cr_boundary h[CR_HANKEL_LMAX + 1], h_dot[CR_HANKEL_LMAX + 1];
    cr_boundary j[CR_HANKEL_LMAX + 1], j_dot[CR_HANKEL_LMAX + 1];
    cr_hankel_boundary(e, s, lmax, h, h_dot);
    cr_bessel_boundary(e, s, lmax, j, j_dot);
    for (int l = 0; l <= lmax; l++)
        integrals[l] = (cr_hankel_products){.hh = -s * s * cr_wronskian(h_dot[l], h[l]),
                                            .hj = s * s * cr_wronskian(j_dot[l], h[l]),
                                            .jj = s * s * cr_wronskian(j_dot[l], j[l])};
}
