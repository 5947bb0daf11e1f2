#include "math/harmonics.h"
#include "check.h"
#include "math/quadrature.h"

static void harmonics_are_orthonormal_on_every_lebedev_rule(void **state) {
    (void)state;
    static double directions[CR_LEBEDEV_MAX_POINTS][3], weights[CR_LEBEDEV_MAX_POINTS], y[CR_LEBEDEV_MAX_POINTS][900];
    for (int degree = 3; degree <= CR_LEBEDEV_MAX_DEGREE; degree += 2) {
        const int n = cr_lebedev(degree, directions, weights), lmax = degree / 2, count = cr_lm_count(lmax);
        assert_int_equal(n, cr_lebedev_size(degree));
        for (int i = 0; i < n; i++) cr_harmonics(lmax, directions[i], y[i]);
        for (int a = lmax * lmax; a < count; a++)
            for (int b = a % 7; b < count; b += 7) {
                double sum = 0;
                for (int i = 0; i < n; i++) sum += weights[i] * y[i][a] * y[i][b];
                assert_near(sum, a == b, 1e-12);
            }
    }
}

static void the_recurrence_matches_the_explicit_polynomials(void **state) {
    (void)state;
    const double r[3] = {0.3, -0.7, 0.9};
    double y[81];
    cr_solid_harmonics(8, r, y);
    assert_near(y[cr_lm(1, 1)], sqrt(3 / (4 * M_PI)) * r[0], 1e-15);
    for (int l = 0; l <= 8; l++)
        for (int m = -l; m <= l; m++) {
            double sum = 0;
            for (int i = 0; i <= l; i++)
                for (int j = 0; i + j <= l; j++)
                    sum +=
                        cr_solid_harmonic_coefficient(l, m, i, j) * pow(r[0], i) * pow(r[1], j) * pow(r[2], l - i - j);
            assert_near(y[cr_lm(l, m)], sum, 1e-13);
        }
}

static void gradients_match_finite_differences(void **state) {
    (void)state;
    double r[3] = {0.3, -0.7, 0.5}, y[49], plus[49], minus[49], gradient[49][3];
    const double h = 1e-5;
    cr_solid_harmonics_gradient(6, r, y, gradient);
    for (int axis = 0; axis < 3; axis++) {
        r[axis] += h;
        cr_solid_harmonics(6, r, plus);
        r[axis] -= 2 * h;
        cr_solid_harmonics(6, r, minus);
        r[axis] += h;
        for (int lm = 0; lm < 49; lm++) assert_near(gradient[lm][axis], (plus[lm] - minus[lm]) / (2 * h), 1e-8);
    }
}

static void gauss_rules_integrate_polynomials(void **state) {
    (void)state;
    cr_error err = {0};
    double x[40], w[40];
    for (int n = 1; n <= 40; n += 3) {
        assert_ok(cr_gauss_legendre(n, 0.5, 1, x, w, &err));
        double sum = 0;
        for (int i = 0; i < n; i++) sum += w[i] * pow(x[i], 2 * n - 1);
        assert_near(sum, (1 - pow(0.5, 2 * n)) / (2 * n), 1e-14);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(harmonics_are_orthonormal_on_every_lebedev_rule),
        cmocka_unit_test(the_recurrence_matches_the_explicit_polynomials),
        cmocka_unit_test(gradients_match_finite_differences),
        cmocka_unit_test(gauss_rules_integrate_polynomials),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
