/* The radial functions of one sphere: Harris and Painter (1980), Appendix A 1. They solve H0, the Hamiltonian with the
 * spherical part V0 of the potential of the overlapping free atoms, so they stay fixed while the density converges. */
#pragma once

#include "lmto/space.h"
#include "math/hankel.h"

enum { CR_LMTO_MAX_LOCALS = 64 };

/* A further function for one l, beside phi and phi-dot: r^power times a core orbital, or times phi. */
typedef struct {
    int l, power;
    const double *core; /* on the free atom's mesh, or NULL */
    double energy;      /* of the core orbital in the free atom */
    bool confined;      /* less the phi and phi-dot that give it no value and no slope at the surface; normalised */
} cr_lmto_local;

/* A spherical free atom, on increasing radii. */
typedef struct {
    int points;
    const double *r, *potential, *density;
    double energies[CR_LMTO_LMAX + 1]; /* about which to linearise; each is moved with the potential */
    int local_count;
    cr_lmto_local locals[CR_LMTO_MAX_LOCALS];
} cr_lmto_atom;

typedef struct {
    int l, row;           /* its 2l + 1 waves begin at this row */
    cr_boundary boundary; /* at the surface */
} cr_lmto_radial;

/* The functions are phi and phi-dot for l = 0, then for l = 1 and so on, and then the atom's local functions. */
typedef struct {
    int count, size; /* of radial functions, and of waves */
    cr_lmto_radial *functions;
    double energies[CR_LMTO_LMAX + 1];
    double *potential;       /* V0 at the sphere's radial points */
    double *values, *action; /* each function there, and H0 applied to it */
} cr_muffin_tin;

/* For site k, given the atom of every site. The memory is the arena's. */
cr_status cr_muffin_tin_new(cr_arena *arena, const cr_lmto_space *space, const cr_lmto_atom *atoms, int k,
                            cr_muffin_tin *tin, cr_error *err);

/* The overlap and H0 between the waves, into size x size matrices of zeros. Among phi and phi-dot they are Eq. (A4). */
void cr_muffin_tin_matrices(const cr_muffin_tin *tin, const cr_sphere *sphere, double *overlap, double *hamiltonian);
