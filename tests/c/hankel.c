/* Gaunt numbers, Hankel and Bessel functions and structure constants, each against its definition. */
#include "math/hankel.h"

#include <complex.h>
#include <gsl/gsl_sf_bessel.h>

#include "base/vector.h"
#include "check.h"
#include "math/harmonics.h"
#include "math/quadrature.h"
#include "math/structure_constants.h"

static const double energies[] = {-9, -0.64, -0.01, 0.02, 1.7};
enum { ENERGIES = sizeof energies / sizeof *energies };

static void gaunt_numbers_expand_products_of_harmonics(void **state) {
    (void)state;
    cr_error err = {0};
    cr_gaunt_table *gaunt = NULL;
    assert_ok(cr_gaunt_table_new(8, 5, 13, &gaunt, &err));
    double y[14 * 14], products[81][36] = {{0}};
    cr_harmonics(13, (double[]){0.3, -0.8, 0.5}, y);
    for (int i = 0; i < gaunt->count; i++)
        products[gaunt->terms[i].a][gaunt->terms[i].b] += gaunt->terms[i].value * y[gaunt->terms[i].c];
    for (int a = 0; a < 81; a++)
        for (int b = 0; b < 36; b++) assert_near(products[a][b], y[a] * y[b], 1e-12);
    cr_gaunt_table_free(gaunt);
}

static void radial_functions_match_those_of_fractional_order(void **state) {
    (void)state;
    double h[13], j[13];
    for (int i = 0; i < ENERGIES; i++)
        for (int n = 0; n < 12; n++) {
            const double e = energies[i], k = sqrt(fabs(e)), r = 0.05 * pow(1.7, n), x = k * r;
            cr_hankel(e, r, 12, h);
            cr_bessel(e, r, 12, j);
            for (int l = 0; l <= 12; l++) {
                const double nu = l + 0.5, root = sqrt(M_PI / (2 * x));
                const double outer = e < 0 ? 2 / M_PI * gsl_sf_bessel_Knu(nu, x) : -gsl_sf_bessel_Ynu(nu, x);
                const double inner = e < 0 ? gsl_sf_bessel_Inu(nu, x) : gsl_sf_bessel_Jnu(nu, x);
                assert_near(h[l] / (pow(k, l + 1) * root * outer), 1, 1e-10);
                assert_near(j[l] * pow(k, l) / (root * inner), 1, 1e-10);
            }
        }
}

static void slopes_and_energy_derivatives_match_differences(void **state) {
    (void)state;
    void (*const kinds[])(double, double, int, cr_boundary *, cr_boundary *) = {cr_hankel_boundary, cr_bessel_boundary};
    for (int i = 0; i < 2 * ENERGIES; i++) {
        const double e = energies[i / 2], r = 1.9, step = 1e-6;
        cr_boundary f[4], dot[4], up[4], down[4], out[4], in[4];
        kinds[i % 2](e, r, 3, f, dot);
        kinds[i % 2](e + step, r, 3, up, NULL);
        kinds[i % 2](e - step, r, 3, down, NULL);
        kinds[i % 2](e, r + step, 3, out, NULL);
        kinds[i % 2](e, r - step, 3, in, NULL);
        for (int l = 0; l <= 3; l++) {
            assert_near(f[l].slope, (out[l].value - in[l].value) / (2 * step), 1e-7);
            assert_near(dot[l].value, (up[l].value - down[l].value) / (2 * step), 1e-7);
            assert_near(dot[l].slope, (up[l].slope - down[l].slope) / (2 * step), 1e-7);
        }
    }
}

static void closed_integrals_match_quadrature(void **state) {
    (void)state;
    cr_error err = {0};
    double x[80], w[80], h[4], j[4], far[4];
    cr_hankel_products want[4] = {{0}}, got[4];
    assert_ok(cr_gauss_legendre(80, 0, 2, x, w, &err));
    for (int i = 0; i < 80; i++) {
        const double r = x[i], outside = 2 + 12 * r;
        cr_hankel(-0.64, r, 3, h);
        cr_bessel(-0.64, r, 3, j);
        cr_hankel(-0.64, outside, 3, far);
        for (int l = 0; l <= 3; l++) {
            want[l].hh += 12 * w[i] * outside * outside * far[l] * far[l];
            want[l].hj += w[i] * r * r * h[l] * j[l];
            want[l].jj += w[i] * r * r * j[l] * j[l];
        }
    }
    cr_hankel_integrals(-0.64, 2, 3, got);
    for (int l = 0; l <= 3; l++) {
        assert_near(got[l].hh, want[l].hh, 1e-12);
        assert_near(got[l].hj, want[l].hj, 1e-12);
        assert_near(got[l].jj, want[l].jj, 1e-12);
    }
}

/* H_L or J_L at a point, for l <= 12. */
static void solid(void (*radial)(double, double, int, double *), double e, const double r[3], int lmax, double *f) {
    double values[13];
    radial(e, cr_norm3(r), lmax, values);
    cr_harmonics(lmax, r, f);
    for (int l = 0; l <= lmax; l++)
        for (int m = -l; m <= l; m++) f[cr_lm(l, m)] *= values[l];
}

static void structure_constants_expand_a_hankel_function(void **state) {
    (void)state;
    cr_error err = {0};
    cr_gaunt_table *gaunt = NULL;
    assert_ok(cr_gaunt_table_new(10, 2, 12, &gaunt, &err));
    const double d[3] = {0.6, -0.9, 1.3}, r[3] = {0.05, 0.04, -0.06}, sum[3] = {0.65, -0.86, 1.24};
    double b[121][9], dot[121][9], up[121][9], down[121][9], j[121], h[9], sums[169];
    double complex phased[169], bloch[121][9];
    for (int i = 0; i < ENERGIES; i++) {
        cr_structure_constants(gaunt, energies[i], d, b[0], dot[0], 9);
        cr_structure_constants(gaunt, energies[i] + 1e-6, d, up[0], NULL, 9);
        cr_structure_constants(gaunt, energies[i] - 1e-6, d, down[0], NULL, 9);
        solid(cr_bessel, energies[i], r, 10, j);
        solid(cr_hankel, energies[i], sum, 2, h);
        solid(cr_hankel, energies[i], d, 12, sums);
        for (int c = 0; c < 169; c++) phased[c] = cexp(0.3 * I) * sums[c];
        cr_bloch_structure_constants(gaunt, energies[i], phased, NULL, bloch[0], NULL, 9);
        for (int column = 0; column < 9; column++) {
            double expanded = 0;
            for (int a = 0; a < 121; a++) expanded += j[a] * b[a][column];
            assert_near(expanded, h[column], 1e-11);
            for (int a = 0; a < 9; a++) {
                assert_near(dot[a][column], (up[a][column] - down[a][column]) / 2e-6, 1e-6);
                assert_near(cabs(bloch[a][column] - cexp(0.3 * I) * b[a][column]), 0, 1e-12);
            }
        }
    }
    cr_gaunt_table_free(gaunt);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gaunt_numbers_expand_products_of_harmonics),
        cmocka_unit_test(radial_functions_match_those_of_fractional_order),
        cmocka_unit_test(slopes_and_energy_derivatives_match_differences),
        cmocka_unit_test(closed_integrals_match_quadrature),
        cmocka_unit_test(structure_constants_expand_a_hankel_function),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
