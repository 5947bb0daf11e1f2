#include "atom/potential.h"

#include <math.h>

#include "base/arena.h"

enum { ORDER = CR_RADIAL_ORDER };

/* Adds to `potential` the integral of n(s) (s / r)^power s^2 d(ln s), over s < r (direction 1) or s > r (-1), and
 * returns its last value. Only ratios of neighbouring radii are raised to the power, so nothing overflows. */
static double add_side(const cr_radial_mesh *mesh, int power, int direction, const double *density, double *potential) {
    double ratios[2 * ORDER + 1], *ratio = ratios + ORDER, sum = 0;
    for (int k = -ORDER; k <= ORDER; k++) ratio[k] = exp(power * k * mesh->step);
    for (int count = 1; count < mesh->n; count++) {
        const int to = direction > 0 ? count : mesh->n - 1 - count, left = direction > 0 ? to - 1 : to;
        const int start = cr_radial_stencil(mesh, left, ORDER);
        const double *r = mesh->r + start, *rule = mesh->interval[left - start];
        double piece = 0;
        for (int j = 0; j < ORDER; j++) piece += rule[j] * ratio[start + j - to] * r[j] * r[j] * density[start + j];
        sum = sum * ratio[-direction] + piece;
        potential[to] += sum;
    }
    return sum;
}

double cr_radial_poisson(const cr_radial_mesh *mesh, int l, const double *density, double *potential) {
    for (int i = 0; i < mesh->n; i++) potential[i] = 0;
    const double inside = add_side(mesh, l + 1, 1, density, potential);
    add_side(mesh, -l, -1, density, potential);
    for (int i = 0; i < mesh->n; i++) potential[i] *= 4 * M_PI / (2 * l + 1);
    return inside * pow(mesh->r[mesh->n - 1], l + 1);
}

/* df/dr, but only to fourth order at the last points. A GGA differentiates twice, and a one-sided rule of high order
 * would amplify a ripple at a sphere's surface until it fed itself. */
static void calm_derivative(const cr_radial_mesh *mesh, const double *f, double *out) {
    static const double RULES[3][5] = {{3, -16, 36, -48, 25}, {-1, 6, -18, 10, 3}, {1, -8, 0, 8, -1}};
    cr_radial_derivative(mesh, f, out);
    for (int back = 0; back < ORDER / 2; back++) {
        const int i = mesh->n - 1 - back, rule = back < 2 ? back : 2;
        double sum = 0;
        for (int j = 0; j < 5; j++) sum += RULES[rule][j] * f[i + rule - 4 + j];
        out[i] = sum / (12 * mesh->step * mesh->r[i]);
    }
}

static void fill_sigma(int n, int spins, const double *gradient, double *sigma) {
    const int pairs = 2 * spins - 1;
    for (int i = 0; i < n; i++)
        for (int p = 0; p < pairs; p++) sigma[i * pairs + p] = gradient[p / 2 * n + i] * gradient[(p + 1) / 2 * n + i];
}

/* Subtracts the divergence of d(energy density) / d(gradient of one spin's density). `work` holds 2n values. */
static void subtract_divergence(const cr_radial_mesh *mesh, int spins, int spin, const double *gradient,
                                const double *vsigma, double *work, double *potential) {
    const int n = mesh->n, pairs = 2 * spins - 1;
    for (int i = 0; i < n; i++) {
        work[i] = 2 * vsigma[i * pairs + 2 * spin] * gradient[spin * n + i];
        if (spins == 2) work[i] += vsigma[i * pairs + 1] * gradient[(1 - spin) * n + i];
    }
    calm_derivative(mesh, work, work + n);
    for (int i = 0; i < n; i++) potential[i] -= work[n + i] + 2 * work[i] / mesh->r[i];
}

cr_status cr_radial_xc(const cr_radial_mesh *mesh, const cr_xc *xc, int spins, const double *density, double *potential,
                       double *energy_density, double *energy, cr_error *err) {
    const int n = mesh->n, size = spins * n, pairs = cr_xc_is_gga(xc) ? 2 * spins - 1 : 0;
    CR_SCRATCH(scratch);
    double *rho = CR_NEW(&scratch, double, size), *vrho = CR_NEW(&scratch, double, size);
    double *sigma = CR_NEW(&scratch, double, pairs *n), *vsigma = CR_NEW(&scratch, double, pairs *n);
    double *gradient = CR_NEW(&scratch, double, size), *work = CR_NEW(&scratch, double, 2 * n);
    CR_TRY(cr_arena_check(&scratch, err));

    for (int s = 0; s < spins; s++) {
        for (int i = 0; i < n; i++) rho[i * spins + s] = density[s * n + i];
        if (pairs) calm_derivative(mesh, density + s * n, gradient + s * n);
    }
    if (pairs) fill_sigma(n, spins, gradient, sigma);
    cr_xc_evaluate(xc, spins, n, rho, sigma, work, vrho, pairs ? vsigma : NULL);
    *energy = 0;
    for (int i = 0; i < n; i++) {
        const double local = work[i] * (density[i] + (spins == 2 ? density[n + i] : 0));
        if (energy_density) energy_density[i] = local;
        *energy += 4 * M_PI * mesh->weight[i] * mesh->r[i] * mesh->r[i] * local;
    }
    for (int s = 0; s < spins; s++) {
        for (int i = 0; i < n; i++) potential[s * n + i] = vrho[i * spins + s];
        if (pairs) subtract_divergence(mesh, spins, s, gradient, vsigma, work, potential + s * n);
    }
    return CR_OK;
}
