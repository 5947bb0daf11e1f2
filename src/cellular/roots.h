/* The energies at which the secular equation H(e) A = 0, Eq. (3), has a solution. */
#pragma once

#include "cellular/space.h"

typedef struct {
    const double *potential;
    double penalty, k[3];
    int columns;            /* of `subspace` */
    const double *subspace; /* functions x columns: a molecule's combinations of one symmetry; or NULL */
    int energies;           /* at least 2 */
    const double *energy;   /* ascending: the window, in steps over which no branch of H turns twice */
    bool spurious;          /* whether to find the spurious roots too */
} cr_root_search;

typedef enum {
    CR_ROOT_FALLING,  /* Eq. (25) holds, so C < 1 */
    CR_ROOT_SPURIOUS, /* it does not */
    CR_ROOT_MERGED,   /* the two kinds have met and left the real axis; the energy is rough and there is no vector */
} cr_root_kind;

typedef struct cr_root {
    cr_root_kind kind;
    double energy, criterion; /* C of Eq. (20) */
    double *vector;           /* A over the functions of cr_cell_waves, normalised by Eq. (30); complex in a crystal */
    struct cr_root *next;
} cr_root;

/* Every root in the window, ascending, with one entry for each partner of a degenerate one. They live in `arena`. */
cr_status cr_cell_roots(const cr_cell_space *space, const cr_root_search *search, cr_arena *arena, cr_root **roots,
                        cr_error *err);
