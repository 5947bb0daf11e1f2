#include "math/rotation.h"

#include <string.h>

#include "base/matrix.h"
#include "math/harmonics.h"
#include "math/quadrature.h"

enum { MOST_HARMONICS = (CR_ROTATION_LMAX + 1) * (CR_ROTATION_LMAX + 1) };

/* Each element is the integral of a polynomial of degree 2l over the sphere, for which the rule is exact. */
void cr_harmonic_rotation(int l, const double *axes, double *d) {
    double directions[CR_LEBEDEV_MAX_POINTS][3], weights[CR_LEBEDEV_MAX_POINTS];
    const int points = cr_lebedev(2 * l, directions, weights), first = cr_lm(l, -l);
    const size_t width = 2 * (size_t)l + 1;
    memset(d, 0, sizeof(double) * width * width);
    for (int i = 0; i < points; i++) {
        double r[3], plain[MOST_HARMONICS], turned[MOST_HARMONICS];
        for (size_t k = 0; k < 3; k++) r[k] = cr_dot(3, axes + 3 * k, directions[i]);
        cr_harmonics(l, directions[i], plain);
        cr_harmonics(l, r, turned);
        for (size_t m = 0; m < width; m++) cr_axpy(width, weights[i] * turned[first + m], plain + first, d + m * width);
    }
}
