/* The Gaussian tails of numerical radial functions: Painter and Averill (1983), Eq. (3). */
#pragma once

#include "base/error.h"

enum { CR_TAIL_MAX_GAUSSIANS = 24, CR_TAIL_MAX_POINTS = 128, CR_TAIL_MAX_FUNCTIONS = 16 };

/* Functions of one l on a quadrature from the sphere outwards. Its first point is the radius, with no weight. */
typedef struct {
    int l, points, functions;
    const double *r, *weight;    /* sum of weight f = integral of f r^2 dr */
    const double *value, *slope; /* [functions][points] */
    const double *importance;    /* [functions]: how much each counts in the choice of exponents */
    double smoothing;            /* the price of a tail's own kinetic energy, which keeps it smooth in the sphere */
} cr_tail_problem;

typedef struct {
    double error, price;
} cr_tail_cost;

/* Each function's tail, as coefficients [functions][count] of normalised Gaussians. It matches the function in value
 * and slope at the radius, and outside comes as near as it can in the energy norm, kinetic plus overlap / 2.
 * `cost` receives the sums, by importance, of those errors and of the prices. CR_INVALID if they cannot match. */
cr_status cr_tail_fit(const cr_tail_problem *problem, int count, const double *exponents, double *coefficients,
                      cr_tail_cost *cost, cr_error *err);

/* Moves the exponents after the first `fixed` to lower that cost, keeping them apart and below `highest`. */
cr_status cr_tail_optimize(const cr_tail_problem *problem, int count, int fixed, double highest, double *exponents,
                           cr_error *err);
