#include "math/quadrature.h"

#include <gsl/gsl_integration.h>
#include <stddef.h>

cr_status cr_gauss_legendre(int n, double a, double b, double *points, double *weights, cr_error *err) {
    if (n < 1) return cr_fail(err, CR_INVALID, "a Gauss rule needs at least one point, not %d", n);
    gsl_integration_fixed_workspace *rule = gsl_integration_fixed_alloc(gsl_integration_fixed_legendre, n, 0, 1, 0, 0);
    if (!rule) return cr_fail(err, CR_NO_MEMORY, "not enough memory for a Gauss rule of %d points", n);
    for (int i = 0; i < n; i++) {
        points[i] = a + (b - a) * gsl_integration_fixed_nodes(rule)[i];
        weights[i] = (b - a) * gsl_integration_fixed_weights(rule)[i];
    }
    gsl_integration_fixed_free(rule);
    return CR_OK;
}

/* One point, with x >= y >= z >= 0, of each set that the cube's symmetry carries into itself. */
static const struct orbit {
    int degree, rule_size;
    double point[3], weight;
} orbits[] = {
#include "math/data/lebedev.inc"
};
static const struct orbit *const orbits_end = orbits + sizeof orbits / sizeof *orbits;

static const struct orbit *first_orbit(int degree) {
    for (const struct orbit *orbit = orbits; orbit < orbits_end; orbit++)
        if (orbit->degree >= degree) return orbit;
    return NULL;
}

int cr_lebedev_size(int degree) {
    const struct orbit *first = first_orbit(degree);
    return first ? first->rule_size : 0;
}

/* Writes the distinct images of the orbit's point and returns their number. */
static int expand_orbit(const struct orbit *orbit, double (*directions)[3]) {
    static const int permutations[6][3] = {{0, 1, 2}, {1, 2, 0}, {2, 0, 1}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}};
    int count = 0;
    for (int image = 0; image < 48; image++) {
        double p[3];
        for (int x = 0; x < 3; x++) p[x] = orbit->point[permutations[image / 8][x]] * (image >> x & 1 ? -1 : 1);
        bool seen = false;
        for (int i = 0; i < count && !seen; i++)
            seen = directions[i][0] == p[0] && directions[i][1] == p[1] && directions[i][2] == p[2];
        if (seen) continue;
        for (int x = 0; x < 3; x++) directions[count][x] = p[x];
        count++;
    }
    return count;
}

int cr_lebedev(int degree, double (*directions)[3], double *weights) {
    const struct orbit *first = first_orbit(degree);
    int count = 0;
    for (const struct orbit *orbit = first; first && orbit < orbits_end && orbit->degree == first->degree; orbit++)
        for (int images = expand_orbit(orbit, directions + count); images > 0; images--)
            weights[count++] = orbit->weight;
    return count;
}
