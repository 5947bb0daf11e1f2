/* Quadrature on an interval and on the unit sphere. */
#pragma once

#include "base/error.h"

/* The n-point Gauss-Legendre rule on [a, b], ascending. */
cr_status cr_gauss_legendre(int n, double a, double b, double *points, double *weights, cr_error *err);

enum { CR_LEBEDEV_MAX_DEGREE = 59, CR_LEBEDEV_MAX_POINTS = 1202 };

/* The number of points of the smallest Lebedev rule with positive weights that integrates all harmonics through
 * `degree`; 0 beyond CR_LEBEDEV_MAX_DEGREE. */
int cr_lebedev_size(int degree);

/* Writes that rule, whose weights sum to 4 pi, and returns its number of points. */
int cr_lebedev(int degree, double (*directions)[3], double *weights);
