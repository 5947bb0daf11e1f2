#include "math/gaunt.h"

#include <gsl/gsl_sf_coupling.h>
#include <math.h>
#include <stdlib.h>

/* The mean over the azimuth of three factors 1, sqrt(2) cos(m phi) or sqrt(2) sin(|m| phi),
 * given that |m3| = |m1| + |m2|. */
static double azimuthal_mean(int m1, int m2, int m3) {
    if (((m1 < 0) + (m2 < 0) + (m3 < 0)) % 2) return 0;
    if (m1 == 0 || m2 == 0) return 1;
    return m1 < 0 && m2 < 0 ? -M_SQRT1_2 : M_SQRT1_2;
}

/* For |m3| = |m1| + |m2| the polar integral is that of the complex harmonics, whose
 * Condon-Shortley signs then cancel. */
static double ordered_gaunt(int l1, int m1, int l2, int m2, int l3, int m3) {
    double mean = azimuthal_mean(m1, m2, m3);
    if (mean == 0) return 0;
    double norm = sqrt((2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1) / (4 * M_PI));
    return (m3 % 2 ? -mean : mean) * norm * gsl_sf_coupling_3j(2 * l1, 2 * l2, 2 * l3, 0, 0, 0) *
           gsl_sf_coupling_3j(2 * l1, 2 * l2, 2 * l3, 2 * abs(m1), 2 * abs(m2), -2 * abs(m3));
}

double cr_gaunt(int l1, int m1, int l2, int m2, int l3, int m3) {
    int a = abs(m1), b = abs(m2), c = abs(m3);
    if (a > l1 || b > l2 || c > l3) return 0;
    if ((l1 + l2 + l3) % 2 || l3 < abs(l1 - l2) || l3 > l1 + l2) return 0;
    if (c == a + b) return ordered_gaunt(l1, m1, l2, m2, l3, m3);
    if (a == b + c) return ordered_gaunt(l2, m2, l3, m3, l1, m1);
    if (b == c + a) return ordered_gaunt(l3, m3, l1, m1, l2, m2);
    return 0;
}

/* Appends the expansion of one product, which holds at most two values of m. */
static void add_product(cr_gaunt_table *table, int la, int ma, int lb, int mb) {
    int sign = (ma < 0) == (mb < 0) ? 1 : -1;
    const int orders[2] = {sign * (abs(ma) + abs(mb)), sign * abs(abs(ma) - abs(mb))};
    for (int lc = abs(la - lb); lc <= la + lb && lc <= table->lmax_c; lc += 2)
        for (int i = 0; i < (orders[0] == orders[1] ? 1 : 2); i++) {
            double value = cr_gaunt(la, ma, lb, mb, lc, orders[i]);
            if (fabs(value) < 1e-14) continue;
            table->terms[table->count++] =
                (cr_gaunt_term){la * la + la + ma, lb * lb + lb + mb, lc * lc + lc + orders[i], la, lb, lc, value};
        }
}

cr_status cr_gaunt_table_new(int lmax_a, int lmax_b, int lmax_c, cr_gaunt_table **out, cr_error *err) {
    if (lmax_a < 0 || lmax_b < 0 || lmax_c < 0 || lmax_a > CR_GAUNT_LMAX || lmax_b > CR_GAUNT_LMAX)
        return cr_fail(err, CR_INVALID, "Gaunt numbers need l from 0 to %d, not %d, %d and %d", CR_GAUNT_LMAX, lmax_a,
                       lmax_b, lmax_c);
    size_t pairs = (size_t)(lmax_a + 1) * (lmax_a + 1) * (lmax_b + 1) * (lmax_b + 1);
    size_t most = 2 * pairs * ((lmax_a < lmax_b ? lmax_a : lmax_b) + 1);
    cr_gaunt_table *table = malloc(sizeof *table + most * sizeof(cr_gaunt_term));
    if (!table) return cr_fail(err, CR_NO_MEMORY, "no memory for a table of Gaunt numbers");
    *table = (cr_gaunt_table){lmax_a, lmax_b, lmax_c, 0};
    for (int la = 0; la <= lmax_a; la++)
        for (int ma = -la; ma <= la; ma++)
            for (int lb = 0; lb <= lmax_b; lb++)
                for (int mb = -lb; mb <= lb; mb++) add_product(table, la, ma, lb, mb);
    *out = table;
    return CR_OK;
}

void cr_gaunt_table_free(cr_gaunt_table *table) { free(table); }
