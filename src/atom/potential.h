/* The potentials of a density on a radial mesh. Densities are per unit volume, without a factor 4 pi r^2. */
#pragma once

#include "atom/mesh.h"
#include "xc/xc.h"

/* The potential V(r) Y_L of the density n(r) Y_L, which is zero beyond the mesh:
 *     V(r) = 4 pi / (2l + 1) integral of n(s) min(r, s)^l / max(r, s)^(l + 1) s^2 ds.
 * With l = 0 it is the Hartree potential of a spherical density. The arrays must not overlap.
 * Returns the moment q = integral of n r^(l + 2) dr; further out V = 4 pi q / ((2l + 1) r^(l + 1)). */
double cr_radial_poisson(const cr_radial_mesh *mesh, int l, const double *density, double *potential);

/* Exchange and correlation (LDA or GGA) of a spherical density. With one spin, `density` is the total; with two, it
 * holds n values for up and then n for down, and so does `potential`. `energy_density` receives n values, the energy
 * per unit volume, or is NULL; `energy` receives its integral over the mesh. Fails only for want of memory. */
cr_status cr_radial_xc(const cr_radial_mesh *mesh, const cr_xc *xc, int spins, const double *density, double *potential,
                       double *energy_density, double *energy, cr_error *err);
