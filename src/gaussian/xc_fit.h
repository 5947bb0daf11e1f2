/* The sums over the mesh from which exchange and correlation are fitted in Gaussians:
 * Bernholc and Holzwarth (1984), Eqs. (29), (30) and (32). */
#pragma once

#include "gaussian/basis.h"
#include "grid/integrate.h"

/* For a function g, with the density rho that weighs it in the energy. */
typedef struct {
    double *projections; /* t_k, the sum of w G_k g */
    double *constraint;  /* n_k, the sum of w G_k rho; the printed Eq. (29) lacks the rho that Eq. (32) implies */
    double integral;     /* the sum of w g rho */
} cr_xc_fit_sums;

/* Fills sums[0] for the energy density epsilon_xc, and sums[1 + s] for each spin's potential, which in a GGA is
 * integrated by parts. The caller owns the arrays, of fit->size numbers each. */
cr_status cr_xc_fit_project(const cr_grid_density *density, const cr_xc *xc, const cr_gaussian_basis *fit,
                            cr_xc_fit_sums *sums, cr_error *err);
