/* All the spheres of a molecule, and the passage between its basis and their local functions.
 *
 * A "packed" array holds one local matrix for each atom, end to end; a "multipole" array holds each atom's
 * (lmax + 1)^2 numbers likewise. T has a row for each basis function and a column for each atom's polynomials:
 * it expands every tail in every other atom's sphere. */
#pragma once

#include "agb/site.h"

typedef struct {
    int element; /* an index into the specs */
    double position[3];
} cr_spheres_atom;

typedef struct {
    const cr_site *site;
    double position[3];
    int row, column, multipole; /* where its parts begin */
    size_t packed;
} cr_placed_site;

typedef struct {
    int elements, atoms;
    int rows, columns, multipoles, packed; /* the sizes */
    cr_site **sites;
    cr_placed_site *placed;
    double *T;
    cr_arena arena;
} cr_spheres;

/* T is rows x columns, which must be the sizes that the specs imply. Its blocks of an atom with itself are ignored. */
cr_status cr_spheres_new(int elements, const cr_site_spec *specs, int atoms, const cr_spheres_atom *list, int rows,
                         int columns, const double *T, cr_spheres **out, cr_error *err);
void cr_spheres_free(cr_spheres *spheres); /* accepts NULL */

/* The packed density matrices of P. If B (rows x rank) is not NULL, P = B B^T, which is faster. */
cr_status cr_spheres_localize(const cr_spheres *spheres, const double *P, const double *B, int rank, double *D,
                              cr_error *err);
/* The adjoint: F = the matrix in the basis of the packed M. */
cr_status cr_spheres_spread(const cr_spheres *spheres, const double *M, double *F, cr_error *err);
/* The derivative by T of the trace of P with that matrix. */
cr_status cr_spheres_sensitivity(const cr_spheres *spheres, const double *P, const double *M, double *dT,
                                 cr_error *err);

/* As in site.h, for every atom. Each fills packed or multipole arrays that start as zeros. */
void cr_spheres_nuclei(const cr_spheres *spheres, double *q);
void cr_spheres_multipoles(const cr_spheres *spheres, const double *D, double *q);
void cr_spheres_overlap(const cr_spheres *spheres, double *M);
void cr_spheres_kinetic(const cr_spheres *spheres, double *M);
void cr_spheres_position(const cr_spheres *spheres, int axis, double *M);
void cr_spheres_attraction(const cr_spheres *spheres, const double *u, double *M);
double cr_spheres_hartree(const cr_spheres *spheres, const double *D, const double *u, double *M);
cr_status cr_spheres_xc(const cr_spheres *spheres, const cr_xc *xc, int spins, const double *const *D, double *const *M,
                        double *energy, cr_error *err);

/* Turns the values (points x rows) of the smooth functions into those of the true ones. */
void cr_spheres_augment(const cr_spheres *spheres, int count, const double *points, double *values);
