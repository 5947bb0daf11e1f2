#include "sphere/sphere.h"

#include <math.h>

#include "base/matrix.h"
#include "math/harmonics.h"
#include "math/quadrature.h"

static double stretch(const cr_sphere *sphere) { return log1p(sphere->radius / sphere->scale); }

/* dr/dx at node i */
static double jacobian(const cr_sphere *sphere, int i) { return stretch(sphere) * (sphere->r[i] + sphere->scale); }

cr_status cr_sphere_rule(double radius, double scale, int points, double *r, double *weight, cr_error *err) {
    CR_TRY(cr_gauss_legendre(points, 0, log1p(radius / scale), r, weight, err));
    for (int i = 0; i < points; i++) {
        r[i] = scale * expm1(r[i]);
        weight[i] *= r[i] * r[i] * (r[i] + scale);
    }
    return CR_OK;
}

static cr_status place_nodes(cr_sphere *sphere, cr_error *err) {
    CR_TRY(cr_gauss_legendre(sphere->points, 0, 1, sphere->x, sphere->barycentric, err));
    for (int i = 0; i < sphere->points; i++)
        sphere->barycentric[i] = (i % 2 ? -1 : 1) * sqrt(sphere->x[i] * (1 - sphere->x[i]) * sphere->barycentric[i]);
    return cr_sphere_rule(sphere->radius, sphere->scale, sphere->points, sphere->r, sphere->weight, err);
}

/* d/dr of the polynomial in x through the nodes. */
static void differentiate(const cr_sphere *sphere, double *d) {
    const int n = sphere->points;
    for (int i = 0; i < n; i++, d += n) {
        const double dx_dr = 1 / jacobian(sphere, i);
        d[i] = 0;
        for (int j = 0; j < n; j++) {
            if (j == i) continue;
            d[j] = dx_dr * sphere->barycentric[j] / (sphere->barycentric[i] * (sphere->x[i] - sphere->x[j]));
            d[i] -= d[j];
        }
    }
}

/* A density falls by five orders from the nucleus outwards, and a polynomial spreads its error evenly.
 * So it is (r + scale)^2 f, of nearly even size, that is differentiated. */
static void balance_slope(cr_sphere *sphere, const double *d) {
    const int n = sphere->points;
    for (int i = 0; i < n; i++) {
        const double shifted = sphere->r[i] + sphere->scale;
        for (int j = 0; j < n; j++) {
            const double ratio = (sphere->r[j] + sphere->scale) / shifted;
            sphere->slope[i * n + j] = d[i * n + j] * ratio * ratio;
        }
        sphere->slope[i * n + i] -= 2 / shifted;
    }
}

/* The integrals of f_i' f_j' dr for f_j = (x / x_j) times Lagrange's polynomial, which vanish at r = 0. */
static void stiffness(const cr_sphere *sphere, const double *d, double *work, double *k) {
    const int n = sphere->points;
    for (int i = 0; i < n; i++) {
        const double root = sqrt(sphere->weight[i]) / sphere->r[i];
        for (int j = 0; j < n; j++)
            work[i * n + j] =
                root * (sphere->x[i] * d[i * n + j] + (i == j ? 1 / jacobian(sphere, i) : 0)) / sphere->x[j];
    }
    cr_gemm('T', 'N', n, n, n, 1, work, n, work, n, 0, k, n);
}

/* Galerkin's solution of -u'' + l (l + 1) u / r^2 = 4 pi r n for u = r v, with u' = -l u / r at the radius.
 * Its Green's function is symmetric, so the potential is the exact derivative of the Hartree energy. */
static cr_status solve_green(cr_sphere *sphere, int l, const double *k, double *work) {
    const int n = sphere->points;
    const double *r = sphere->r;
    double edge[CR_SPHERE_MAX_POINTS], *green = sphere->green + (size_t)l * n * n;
    cr_sphere_interpolation(sphere, sphere->radius, edge);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++)
            work[i * n + j] = k[i * n + j] + l * edge[i] * edge[j] / (sphere->radius * sphere->x[i] * sphere->x[j]);
        work[i * n + i] += l * (l + 1) * sphere->weight[i] / pow(r[i], 4);
        green[i * n + i] = 4 * M_PI * sphere->weight[i] / r[i];
    }
    cr_error unused = {0};
    CR_TRY(cr_solve(n, work, n, green, &unused));
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) green[i * n + j] /= r[i];
    return CR_OK;
}

static cr_status build_operators(cr_sphere *sphere, cr_error *err) {
    const size_t square = (size_t)sphere->points * sphere->points;
    CR_SCRATCH(scratch);
    double *d = CR_NEW(&scratch, double, square), *k = CR_NEW(&scratch, double, square);
    double *work = CR_NEW(&scratch, double, square);
    CR_TRY(cr_arena_check(&scratch, err));
    differentiate(sphere, d);
    balance_slope(sphere, d);
    stiffness(sphere, d, work, k);
    for (int l = 0; l <= sphere->lmax; l++)
        if (solve_green(sphere, l, k, work) != CR_OK)
            return cr_fail(err, CR_INVALID, "a sphere's radius and scale are too far apart: bring them closer");
    return CR_OK;
}

cr_status cr_sphere_new(double radius, double scale, int points, int lmax, cr_sphere **out, cr_error *err) {
    if (!(radius > 1e-6 && radius < 1e6 && scale > 1e-9 && scale < 1e9))
        return cr_fail(err, CR_INVALID, "a sphere needs a positive radius and scale, not %g and %g", radius, scale);
    if (points < 4 || points > CR_SPHERE_MAX_POINTS || lmax < 0 || lmax > CR_SPHERE_LMAX)
        return cr_fail(err, CR_INVALID, "a sphere takes 4 to %d points and lmax up to %d, not %d and %d",
                       CR_SPHERE_MAX_POINTS, CR_SPHERE_LMAX, points, lmax);
    CR_SCRATCH(arena);
    cr_sphere *kept = CR_NEW(&arena, cr_sphere, 1);
    cr_sphere sphere = {
        .radius = radius, .scale = scale, .points = points, .lmax = lmax, .harmonics = cr_lm_count(lmax)};
    sphere.r = CR_NEW(&arena, double, points);
    sphere.weight = CR_NEW(&arena, double, points);
    sphere.x = CR_NEW(&arena, double, points);
    sphere.barycentric = CR_NEW(&arena, double, points);
    sphere.slope = CR_NEW(&arena, double, (size_t)points *points);
    sphere.green = CR_NEW(&arena, double, (size_t)(lmax + 1) * points * points);
    CR_TRY(cr_arena_check(&arena, err));
    CR_TRY(place_nodes(&sphere, err));
    CR_TRY(build_operators(&sphere, err));
    sphere.arena = cr_arena_move(&arena);
    *kept = sphere;
    *out = kept;
    return CR_OK;
}

void cr_sphere_free(cr_sphere *sphere) {
    if (sphere) cr_arena_release(&sphere->arena);
}

size_t cr_sphere_bytes(const cr_sphere *sphere) { return sphere->arena.bytes; }

void cr_sphere_interpolation(const cr_sphere *sphere, double r, double *c) {
    const double x = log1p(r / sphere->scale) / stretch(sphere);
    double sum = 0;
    for (int i = 0; i < sphere->points; i++) {
        const double distance = x - sphere->x[i];
        sum += c[i] = sphere->barycentric[i] / (distance == 0 ? 1e-100 : distance);
    }
    for (int i = 0; i < sphere->points; i++) c[i] /= sum;
}

double cr_sphere_dot(const cr_sphere *sphere, const double *f, const double *g) {
    double sum = 0;
    for (int lm = 0, k = 0; lm < sphere->harmonics; lm++)
        for (int i = 0; i < sphere->points; i++, k++) sum += sphere->weight[i] * f[k] * g[k];
    return sum;
}

void cr_sphere_multipoles(const cr_sphere *sphere, const double *density, double *q) {
    const int n = sphere->points;
    double moment[CR_SPHERE_MAX_POINTS];
    for (int l = 0; l <= sphere->lmax; l++) {
        for (int i = 0; i < n; i++) moment[i] = l ? moment[i] * sphere->r[i] : sphere->weight[i];
        for (int lm = l * l; lm < cr_lm_count(l); lm++) q[lm] = cr_dot(n, moment, density + (size_t)lm * n);
    }
}

void cr_sphere_poisson(const cr_sphere *sphere, const double *density, double *potential) {
    const int n = sphere->points;
    for (int l = 0; l <= sphere->lmax; l++) {
        const size_t first = (size_t)l * l * n;
        cr_gemm('N', 'T', 2 * l + 1, n, n, 1, density + first, n, sphere->green + (size_t)l * n * n, n, 0,
                potential + first, n);
    }
}
