/* Interpolation of a tabulated function on any increasing abscissae. */
#pragma once

/* The polynomial through the eight nearest points of y(x), for smooth data that must keep nearly
 * all its digits, such as an orbital on a logarithmic mesh. `slope` may be NULL. */
double cr_interpolate(int n, const double *x, const double *y, double at, double *slope);
