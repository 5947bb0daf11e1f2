/* Functions inside one atomic sphere, expanded as f(r) = sum_L f_L(r) Y_L.
 *
 * A "field" is the array f_L(r_i) at [L * points + i], for L < (lmax + 1)^2. The radial points are
 * Gauss-Legendre nodes, drawn towards the nucleus; 24 (H) to 60 (Xe) of them integrate, differentiate
 * and solve Poisson's equation to about ten digits. Neither 0 nor the radius is a node.
 * A sphere is immutable, so threads and like atoms may share one. Hartree atomic units. */
#pragma once

#include "base/arena.h"

enum { CR_SPHERE_MAX_POINTS = 400, CR_SPHERE_LMAX = 12 };

typedef struct {
    double radius;
    double scale;   /* r = scale (exp(b x) - 1) for 0 < x < 1; about 1 / Z resolves a core, and the radius itself suits
                       smooth fields */
    int points;     /* radial */
    int lmax;       /* of densities and potentials */
    int harmonics;  /* (lmax + 1)^2 */
    double *r;      /* [points] */
    double *weight; /* [points]; sum weight f = integral of f r^2 dr */
    double *slope;  /* [points x points]; f'(r_i) = sum_j slope[i][j] f(r_j) */
    double *green;  /* [lmax + 1][points x points]; v_L(r_i) = sum_j green[l][i][j] n_L(r_j) */
    double *x, *barycentric; /* the nodes and their weights for interpolation */
    cr_arena arena;
} cr_sphere;

/* CR_INVALID unless radius > 0, scale > 0, 4 <= points <= 400 and 0 <= lmax <= 12. */
cr_status cr_sphere_new(double radius, double scale, int points, int lmax, cr_sphere **out, cr_error *err);
void cr_sphere_free(cr_sphere *sphere); /* accepts NULL */
size_t cr_sphere_bytes(const cr_sphere *sphere);

/* The radial rule alone, as r and weight of such a sphere. */
cr_status cr_sphere_rule(double radius, double scale, int points, double *r, double *weight, cr_error *err);

/* The weights c[points] with f(r) = sum_i c_i f(r_i), for 0 <= r <= radius. */
void cr_sphere_interpolation(const cr_sphere *sphere, double r, double *c);

/* The integral over the sphere of the product of two fields. */
double cr_sphere_dot(const cr_sphere *sphere, const double *f, const double *g);

/* q_L = integral of n r^l Y_L. Outside, the potential is sum_L 4 pi / (2l + 1) q_L Y_L / r^(l+1). */
void cr_sphere_multipoles(const cr_sphere *sphere, const double *density, double *q);

/* The potential, integral of n(r') / |r - r'|, of the charge inside the sphere alone.
 * For another boundary value add a multiple of r^l. */
void cr_sphere_poisson(const cr_sphere *sphere, const double *density, double *potential);
