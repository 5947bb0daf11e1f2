#include "math/structure_constants.h"

#include <math.h>
#include <string.h>

#include "math/hankel.h"
#include "math/harmonics.h"

/* The sum over c, for numbers of `parts` doubles: one if real, two if complex. */
static inline void contract(const cr_gaunt_table *gaunt, double e, size_t parts, const double *d, const double *d_dot,
                            double *b, double *b_dot, size_t stride) {
    double power[CR_GAUNT_LMAX + 1] = {4 * M_PI}, power_dot[CR_GAUNT_LMAX + 1] = {0};
    for (int p = 1; p <= gaunt->lmax_b; p++) {
        power[p] = -e * power[p - 1];
        power_dot[p] = -p * power[p - 1];
    }
    size_t row_bytes = parts * (gaunt->lmax_b + 1) * (gaunt->lmax_b + 1) * sizeof(double);
    for (int a = 0; a < (gaunt->lmax_a + 1) * (gaunt->lmax_a + 1); a++) {
        memset(b + parts * a * stride, 0, row_bytes);
        if (b_dot) memset(b_dot + parts * a * stride, 0, row_bytes);
    }
    for (const cr_gaunt_term *t = gaunt->terms; t < gaunt->terms + gaunt->count; t++) {
        int p = (t->la + t->lb - t->lc) / 2;
        double factor = t->la % 2 ? -t->value : t->value;
        size_t to = parts * (t->a * stride + t->b), from = parts * t->c;
        for (size_t i = 0; i < parts; i++) {
            b[to + i] += factor * power[p] * d[from + i];
            if (b_dot) b_dot[to + i] += factor * (power[p] * d_dot[from + i] + power_dot[p] * d[from + i]);
        }
    }
}

void cr_structure_constants(const cr_gaunt_table *gaunt, double e, const double d[3], double *b, double *b_dot,
                            size_t stride) {
    enum { LMAX = 2 * CR_GAUNT_LMAX };
    double sums[(LMAX + 1) * (LMAX + 1)], sums_dot[(LMAX + 1) * (LMAX + 1)];
    cr_boundary h[LMAX + 1], h_dot[LMAX + 1];
    int lmax = gaunt->lmax_c;
    cr_hankel_boundary(e, sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), lmax, h, b_dot ? h_dot : NULL);
    cr_harmonics(lmax, d, sums);
    for (int l = 0; l <= lmax; l++)
        for (int c = l * l; c < (l + 1) * (l + 1); c++) {
            if (b_dot) sums_dot[c] = h_dot[l].value * sums[c];
            sums[c] *= h[l].value;
        }
    contract(gaunt, e, 1, sums, sums_dot, b, b_dot, stride);
}

void cr_bloch_structure_constants(const cr_gaunt_table *gaunt, double e, const double _Complex *d,
                                  const double _Complex *d_dot, double _Complex *b, double _Complex *b_dot,
                                  size_t stride) {
    contract(gaunt, e, 2, (const double *)d, (const double *)d_dot, (double *)b, (double *)b_dot, stride);
}
