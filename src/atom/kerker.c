#include "atom/kerker.h"

#include <math.h>

#include "base/arena.h"

/* p = quartic t^4 + cubic t^3 + square t^2 + constant, in t = r / radius. */
typedef struct {
    double quartic, cubic, square, constant;
} polynomial;

/* What p and its first two derivatives in t must be at t = 1. */
typedef struct {
    double value, slope, curvature;
} joint;

static double evaluate(polynomial p, double t) {
    return ((p.quartic * t + p.cubic) * t + p.square) * t * t + p.constant;
}

static polynomial joined(joint at, double constant) {
    const double rise = at.value - constant;
    return (polynomial){.quartic = 3 * rise - 2 * at.slope + at.curvature / 2,
                        .cubic = -8 * rise + 5 * at.slope - at.curvature,
                        .square = 6 * rise - 3 * at.slope + at.curvature / 2,
                        .constant = constant};
}

/* The logarithm of the integral of t^(2l + 2) exp(2p) from 0 to 1 by Simpson's rule, and its derivative in p(0). */
static double log_norm(polynomial p, int l, double *derivative) {
    enum { INTERVALS = 200 };
    const polynomial change = joined((joint){0}, 1);
    double norm = 0, slope = 0;
    for (int i = 1; i <= INTERVALS; i++) {
        const double t = (double)i / INTERVALS, weight = i == INTERVALS ? 1 : 2 + 2 * (i % 2);
        const double term = weight * exp(2 * evaluate(p, t) + (2 * l + 2) * log(t));
        norm += term;
        slope += 2 * evaluate(change, t) * term;
    }
    *derivative = slope / norm;
    return log(norm / (3 * INTERVALS));
}

/* Raising p(0) raises p everywhere inside, so the logarithm of the norm is convex and rising: Newton cannot fail. */
static bool conserve_norm(joint at, int l, double log_target, polynomial *p) {
    double constant = at.value;
    for (int iteration = 0; iteration < 100; iteration++) {
        double derivative;
        *p = joined(at, constant);
        const double excess = log_norm(*p, l, &derivative) - log_target;
        if (fabs(excess) < 1e-12) return true;
        constant -= excess / derivative;
    }
    return false;
}

static cr_status norm_inside(const cr_radial_mesh *mesh, const double *value, double radius, double *norm,
                             cr_error *err) {
    CR_SCRATCH(scratch);
    double *density = CR_NEW(&scratch, double, mesh->n), *charge = CR_NEW(&scratch, double, mesh->n);
    CR_TRY(cr_arena_check(&scratch, err));
    for (int i = 0; i < mesh->n && mesh->r[i] < 4 * radius; i++) density[i] = pow(value[i] * mesh->r[i], 2);
    cr_radial_cumulative(mesh, density, charge);
    *norm = cr_radial_interpolate(mesh, charge, radius, NULL);
    return CR_OK;
}

static cr_status check_radius(const cr_radial_mesh *mesh, double radius, cr_error *err) {
    if (radius > mesh->r[0] && radius < mesh->r[mesh->n - 1]) return CR_OK;
    return cr_fail(err, CR_INVALID, "the radius %g lies outside the radial mesh", radius);
}

cr_status cr_kerker_channel(const cr_radial_equation *eq, const cr_radial_wave *wave, double radius, double *orbital,
                            double *potential, cr_error *err) {
    const cr_radial_mesh *mesh = eq->mesh;
    const int l = eq->l;
    double slope, norm;
    CR_TRY(check_radius(mesh, radius, err));
    CR_TRY(norm_inside(mesh, wave->value, radius, &norm, err));
    const double value = cr_radial_interpolate(mesh, wave->value, radius, &slope);
    const double depth = cr_radial_interpolate(mesh, eq->potential, radius, NULL) - wave->energy;

    /* With R = value t^l exp(p), Schroedinger's equation reads 2 (V - e) = p'' + p'^2 + 2 (l + 1) p' / r. */
    joint at = {.slope = radius * slope / value - l};
    at.curvature = 2 * depth * radius * radius - at.slope * (at.slope + 2 * (l + 1));
    polynomial p;
    if (!conserve_norm(at, l, log(norm / (value * value * pow(radius, 3))), &p))
        return cr_fail(err, CR_INVALID, "the orbital all but vanishes at the radius %g: move it off the node", radius);

    for (int i = 0; i < mesh->n; i++) {
        const double t = mesh->r[i] / radius;
        const double slope_by_t = (4 * p.quartic * t + 3 * p.cubic) * t + 2 * p.square;
        const double curvature = (12 * p.quartic * t + 6 * p.cubic) * t + 2 * p.square;
        const double kinetic = (curvature + slope_by_t * (slope_by_t * t * t + 2 * (l + 1))) / (2 * radius * radius);
        orbital[i] = t < 1 ? value * pow(t, l) * exp(evaluate(p, t)) : wave->value[i];
        potential[i] = t < 1 ? wave->energy + kinetic : eq->potential[i];
    }
    return CR_OK;
}

cr_status cr_partial_core(const cr_radial_mesh *mesh, const double *core, double radius, double *partial,
                          cr_error *err) {
    double slope;
    CR_TRY(check_radius(mesh, radius, err));
    const double value = cr_radial_interpolate(mesh, core, radius, &slope);
    if (!(value > 0 && slope < 0)) return cr_fail(err, CR_INVALID, "the core has no density at the radius %g", radius);

    /* x = B radius solves x cot x = 1 + radius slope / value, and x cot x falls steadily from 1 at x = 0. */
    double low = 0, high = M_PI, x = 0;
    for (int bisection = 0; bisection < 50; bisection++) {
        x = (low + high) / 2;
        if (x / tan(x) > 1 + radius * slope / value) low = x;
        else high = x;
    }
    for (int i = 0; i < mesh->n; i++) {
        const double t = mesh->r[i] / radius;
        partial[i] = t < 1 ? value * sin(x * t) / (t * sin(x)) : core[i];
    }
    return CR_OK;
}
