/* Interpolation of tabulated functions on any increasing abscissae. The caller owns all memory. */
#pragma once

/* The i with x[i] <= at < x[i + 1], clamped to 0..n-2; n >= 2. */
int cr_spline_interval(int n, const double *x, double at);

/* Second derivatives y2 of the not-a-knot cubic splines through the columns of y. Both are
 * n x columns, n >= 4, and `work` holds n numbers. */
void cr_spline_fit(int n, int columns, const double *x, const double *y, double *y2, double *work);

/* All the columns at one abscissa; `slopes` may be NULL. Outside x the end cubics continue. */
void cr_spline_at(int n, int columns, const double *x, const double *y, const double *y2, double at, double *values,
                  double *slopes);

/* The polynomial through the eight nearest points of y(x), for smooth data that must keep nearly
 * all its digits, such as an orbital on a logarithmic mesh. `slope` may be NULL. */
double cr_interpolate(int n, const double *x, const double *y, double at, double *slope);
