/* Partial waves in a sphere: the density of a density matrix, and the matrix of a potential. */
#pragma once

#include "sphere/sphere.h"

/* The layout of `count` radial functions u_a, each standing for the 2 l[a] + 1 functions u_a Y_lm,
 * in that order. Their values are an argument, radial[a * points + i], so that one layout serves
 * the true and the smooth functions, both spins and every iteration. */
typedef struct cr_waves cr_waves;

/* Borrows the sphere. CR_INVALID unless count > 0 and 0 <= l[a] <= 8. */
cr_status cr_waves_new(const cr_sphere *sphere, int count, const int *l, cr_waves **out, cr_error *err);
void cr_waves_free(cr_waves *waves);      /* accepts NULL */
int cr_waves_size(const cr_waves *waves); /* sum of 2 l + 1: the order of the matrices below */

/* The field n = sum_ij D_ij f_i f_j of a symmetric D, up to the sphere's lmax. */
void cr_waves_density(const cr_waves *waves, const double *radial, const double *D, double *density);

/* The next three add `factor` times a matrix of integrals over the sphere to M. */
void cr_waves_add_potential(const cr_waves *waves, const double *radial, const double *potential, double factor,
                            double *M); /* f_i v f_j; the adjoint of the density */
void cr_waves_add_overlap(const cr_waves *waves, const double *radial, double factor, double *M);
void cr_waves_add_kinetic(const cr_waves *waves, const double *radial, double factor,
                          double *M); /* grad f_i . grad f_j / 2, with no surface term */
