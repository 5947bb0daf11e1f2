/* Localized muffin-tin orbitals: tails outside the spheres, and in every sphere the combination of phi and phi-dot that
 * meets each partial wave in value and slope. Harris and Painter (1980), Eq. (2.6). A shell may also hold one of its
 * atom's local functions, which is how the core enters; phi and phi-dot then make up the difference to its tail. */
#pragma once

#include "lmto/muffin_tin.h"
#include "lmto/tails.h"

typedef struct {
    cr_muffin_tin tin;
    cr_waves *waves;
    double *transfer; /* the tin's waves by basis functions: the S and T of Eq. (2.7), and the rest */
} cr_augmentation;

typedef struct {
    cr_arena arena;
    cr_tails *tails;
    cr_augmentation *spheres; /* by site */
} cr_lmto_basis;

/* locals[i] is the local function that shell i holds, as an index among its atom's, or -1. */
cr_status cr_lmto_basis_new(cr_lmto_space *space, const cr_lmto_atom *atoms, int count, const cr_tail *shells,
                            const int *locals, cr_lmto_basis **out, cr_error *err);
void cr_lmto_basis_free(cr_lmto_basis *basis); /* accepts NULL */

/* Writes V0 into a field of zeros. */
void cr_lmto_muffin_tin_potential(const cr_lmto_basis *basis, double *field);
/* The functions at any points, as values[point][function]. */
cr_status cr_lmto_evaluate(const cr_lmto_basis *basis, int count, const double (*points)[3], double *values,
                           cr_error *err);

/* Writes the density of a density matrix into a field of zeros: Eqs. (4.1) to (4.3). */
cr_status cr_lmto_density(const cr_lmto_basis *basis, const cr_density_matrix *p, double *density, cr_error *err);

/* Matrix elements, each written into a matrix of zeros.
 * Type I: the overlap and H0 inside the spheres, Eqs. (3.4) and (3.5). */
cr_status cr_lmto_type_one(const cr_lmto_basis *basis, double *overlap, double *hamiltonian, cr_error *err);
/* Type II: a potential inside the spheres, Eq. (D1). */
cr_status cr_lmto_type_two(const cr_lmto_basis *basis, const double *potential, double *matrix, cr_error *err);
/* Type III: a potential outside them, Eqs. (D5) to (D7). The rest of Eq. (3.8) is cr_tails_overlap. */
cr_status cr_lmto_type_three(const cr_lmto_basis *basis, const double *potential, double *matrix, cr_error *err);
