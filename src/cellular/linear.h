/* The paper's variational expression, Eq. (2), in a basis that spans the radial solutions of a range of energies.
 * It is then a linear eigenproblem, with the matrix <f|h|f'> + H / 4 and the cells' overlaps. It has no spurious roots,
 * and cannot lose a level. The penalty must be large enough to bound it from below. */
#pragma once

#include <complex.h>

#include "cellular/secular.h"
#include "cellular/volume.h"

/* Directions in which the overlap of a cell's normalised functions falls below this are dropped. */
#define CR_CELL_DEPENDENCE 1e-10

typedef struct {
    cr_arena arena;
    int first[CR_CELL_MAX_COUNT + 1], reduced_first[CR_CELL_MAX_COUNT + 1];
    cr_cell_blocks hamiltonian, overlap;
    double **orthonormal;   /* by cell: functions x directions */
    cr_cell_blocks reduced; /* the Hamiltonian in those directions */
} cr_cell_pencil;

/* `basis` comes from cr_cell_span. */
cr_status cr_cell_pencil_new(const cr_cell_space *space, const cr_cell_volume *volume, const cr_cell_basis *basis,
                             double penalty, cr_cell_pencil **out, cr_error *err);
void cr_cell_pencil_free(cr_cell_pencil *pencil); /* accepts NULL */

/* The lowest `count` levels at each Cartesian k, as `points` x `count`. Unless it is NULL, `vectors` receives the
 * normalised orbitals as functions x (`points` x `count`). Threads share the k-points. */
cr_status cr_cell_bands(const cr_cell_space *space, const cr_cell_pencil *pencil, int points, const double (*k)[3],
                        int count, double *energies, double complex *vectors, cr_error *err);
