/* Gaunt numbers C_abc, the integrals over the unit sphere of three real harmonics Y_a Y_b Y_c. */
#pragma once

#include "base/error.h"

enum { CR_GAUNT_LMAX = 16 }; /* of each of the two factors a and b */

/* One Gaunt number; zero unless |m| <= l throughout and the selection rules hold. */
double cr_gaunt(int l1, int m1, int l2, int m2, int l3, int m3);

typedef struct {
    int a, b, c;    /* harmonic indices, l * l + l + m */
    int la, lb, lc; /* their degrees */
    double value;
} cr_gaunt_term;

/* The non-zero numbers, ordered by a, then b: Y_a Y_b = sum over c of C_abc Y_c. */
typedef struct {
    int lmax_a, lmax_b, lmax_c, count;
    cr_gaunt_term terms[];
} cr_gaunt_table;

/* With lmax_c = lmax_a + lmax_b the products are complete. On failure *out is left alone. */
cr_status cr_gaunt_table_new(int lmax_a, int lmax_b, int lmax_c, cr_gaunt_table **out, cr_error *err);
void cr_gaunt_table_free(cr_gaunt_table *table); /* accepts NULL */
