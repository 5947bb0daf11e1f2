/* One-centre expansions against closed forms, and each potential against the slope of its energy. */
#include "check.h"

#include "math/harmonics.h"
#include "math/interpolate.h"
#include "sphere/waves.h"
#include "sphere/xc.h"

enum { POINTS = 40, LMAX = 4, FIELD = 25 * POINTS };

static void interpolation_is_exact_for_cubics(void **state) {
    (void)state;
    const double x[] = {0, 0.3, 1, 1.2, 2.5, 3};
    double y[6], slope;
    for (int i = 0; i < 6; i++) y[i] = pow(x[i], 3) - x[i];
    for (int k = 0; k < 9; k++) {
        const double at = 0.4 * k - 0.1;
        assert_near(cr_interpolate(6, x, y, at, &slope), pow(at, 3) - at, 1e-12);
        assert_near(slope, 3 * at * at - 1, 1e-12);
    }
}

/* n = r^l Y_L has the potential 4 pi r^l [R^2 / (4l + 2) - r^2 / (4l + 6)]. */
static void poisson_matches_the_closed_form(void **state) {
    (void)state;
    cr_error err = {0};
    cr_sphere *sphere = NULL;
    assert_ok(cr_sphere_new(2, 0.1, POINTS, LMAX, &sphere, &err));
    double density[FIELD] = {0}, potential[FIELD], q[25];
    for (int l = 0; l <= LMAX; l++)
        for (int i = 0; i < POINTS; i++) density[cr_lm(l, -l) * POINTS + i] = pow(sphere->r[i], l);
    cr_sphere_poisson(sphere, density, potential);
    cr_sphere_multipoles(sphere, density, q);
    for (int l = 0; l <= LMAX; l++) {
        assert_near(q[cr_lm(l, -l)], pow(2, 2 * l + 3) / (2 * l + 3), 1e-10);
        for (int i = 0; i < POINTS; i++) {
            const double r = sphere->r[i], want = 4 * M_PI * pow(r, l) * (4.0 / (4 * l + 2) - r * r / (4 * l + 6));
            assert_near(potential[cr_lm(l, -l) * POINTS + i], want, 1e-9);
        }
    }
    cr_sphere_free(sphere);
}

/* The 1s and 2p orbitals of a nucleus of charge 30, which lie well inside the sphere. */
static void hydrogen_like_waves_have_their_energies(void **state) {
    (void)state;
    const double z = 30;
    cr_error err = {0};
    cr_sphere *sphere = NULL;
    cr_waves *waves = NULL;
    assert_ok(cr_sphere_new(1.5, 1 / z, POINTS, LMAX, &sphere, &err));
    assert_ok(cr_waves_new(sphere, 2, (const int[]){0, 1}, &waves, &err));
    double radial[2][POINTS], v[FIELD] = {0}, n[FIELD], S[16] = {0}, H[16] = {0}, D[16] = {1};
    for (int i = 0; i < POINTS; i++) {
        const double r = sphere->r[i];
        radial[0][i] = 2 * pow(z, 1.5) * exp(-z * r);
        radial[1][i] = pow(z, 2.5) / sqrt(24) * r * exp(-z * r / 2);
        v[i] = -z / r * sqrt(4 * M_PI);
    }
    cr_waves_add_overlap(waves, radial[0], 1, S);
    cr_waves_add_kinetic(waves, radial[0], 1, H);
    cr_waves_add_potential(waves, radial[0], v, 1, H);
    assert_near(S[0] + S[15], 2, 1e-11);
    assert_near(H[0], -z * z / 2, 1e-8);
    assert_near(H[15], -z * z / 8, 1e-8);
    cr_waves_density(waves, radial[0], D, n);
    cr_sphere_poisson(sphere, n, v);
    assert_near(cr_sphere_dot(sphere, n, v), 5 * z / 8, 1e-9);
    cr_waves_free(waves);
    cr_sphere_free(sphere);
}

/* A Gaussian of unit exponent displaced by d along an axis; its partial waves come from a series in d. */
static void displaced_gaussian(const cr_sphere *sphere, const double d[3], double height, double *field) {
    double y[25];
    cr_solid_harmonics(LMAX, d, y);
    const double d2 = d[0] * d[0] + d[1] * d[1] + d[2] * d[2];
    for (int i = 0; i < POINTS; i++) {
        const double r = sphere->r[i];
        double leading = 4 * M_PI * height * exp(-r * r - d2);
        for (int l = 0; l <= LMAX; l++) {
            double series = 0, term = 1;
            for (int k = 1; k < 20; k++) series += term, term *= 2 * r * r * d2 / (k * (2 * (l + k) + 1));
            for (int m = -l; m <= l; m++) field[cr_lm(l, m) * POINTS + i] = leading * series * y[cr_lm(l, m)];
            leading *= 2 * r / (2 * l + 3);
        }
    }
}

static void gga_is_translation_invariant_and_gives_its_slope(void **state) {
    (void)state;
    cr_error err = {0};
    cr_sphere *sphere = NULL;
    cr_sphere_xc *rule = NULL;
    cr_xc *xc = NULL;
    const cr_xc_term terms[] = {{.name = "gga_x_pbe", .weight = 1}, {.name = "gga_c_pbe", .weight = 1}};
    assert_ok(cr_xc_new(2, terms, &xc, &err));
    assert_ok(cr_sphere_new(4, 1, POINTS, LMAX, &sphere, &err));
    assert_ok(cr_sphere_xc_new(sphere, 15, &rule, &err));
    for (int spins = 1; spins <= 2; spins++) {
        double n[2][FIELD], v[2][FIELD], local[2][FIELD], change[FIELD], energy[2];
        for (int k = 0; k < 2; k++) {
            for (int s = 0; s < 2; s++)
                displaced_gaussian(sphere, (double[]){0.03 * k, 0.05 * k, -0.04 * k}, 2 - s, n[s]);
            assert_ok(cr_sphere_xc_evaluate(rule, xc, spins, n[0], 0, energy + k, v[0], &err));
        }
        assert_near(energy[1], energy[0], 1e-7); /* the waves above l = 4 */
        assert_ok(cr_sphere_xc_evaluate(rule, xc, spins, n[0], 1, energy, local[0], &err));
        displaced_gaussian(sphere, (double[]){-0.1, 0, 0.1}, 1e-4, change);
        for (int k = 0; k < 2; k++) {
            double unused[2][FIELD];
            for (int j = 0; j < FIELD; j++) n[0][j] += (k ? -2 : 1) * change[j];
            assert_ok(cr_sphere_xc_evaluate(rule, xc, spins, n[0], 0, energy + k, unused[0], &err));
        }
        assert_near(cr_sphere_dot(sphere, v[0], change), (energy[0] - energy[1]) / 2, 1e-11);
        assert_near(cr_sphere_dot(sphere, local[0], change), (energy[0] - energy[1]) / 2, 1e-7);
    }
    cr_sphere_xc_free(rule);
    cr_sphere_free(sphere);
    cr_xc_free(xc);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(interpolation_is_exact_for_cubics),
        cmocka_unit_test(poisson_matches_the_closed_form),
        cmocka_unit_test(hydrogen_like_waves_have_their_energies),
        cmocka_unit_test(gga_is_translation_invariant_and_gives_its_slope),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
