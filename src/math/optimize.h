/* Least squares and minimisation, over GSL. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Minimises |A c - y| for a row-major A with rows >= columns, by singular values; directions that
 * the data do not determine are left at zero. `covariance` receives the pseudo-inverse of A^T A. */
cr_status cr_least_squares(int rows, int columns, const double *a, const double *y, double *c, double *covariance,
                           int *rank, cr_error *err);

/* A function of `size` variables with `count` values. It returns false to abandon the search,
 * which then fails with CR_INVALID and does not call it again. */
typedef struct {
    bool (*evaluate)(void *context, const double *x, double *values);
    void *context;
    int size, count;
} cr_objective;

typedef struct {
    double step, tolerance; /* in the variables' units; the gradient's for cr_minimize_bfgs */
    int max_iterations;
    double value; /* on return: the least value, or sum of squares */
    int iterations;
    bool converged;
} cr_search;

/* Each starts from x and leaves the best point there. Running out of iterations is no failure. */

/* Levenberg-Marquardt on count >= size residuals, with a finite-difference Jacobian. */
cr_status cr_minimize_squares(const cr_objective *f, double *x, cr_search *search, cr_error *err);
/* One variable within [from, to], which may be infinite: a walk downhill, then Brent's method. */
cr_status cr_minimize_line(const cr_objective *f, double from, double to, double *x, cr_search *search, cr_error *err);
/* The Nelder-Mead simplex. */
cr_status cr_minimize_simplex(const cr_objective *f, double *x, cr_search *search, cr_error *err);
/* BFGS. The objective's values are the function and then its gradient. */
cr_status cr_minimize_bfgs(const cr_objective *f, double *x, cr_search *search, cr_error *err);
