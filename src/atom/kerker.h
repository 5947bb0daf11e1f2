/* Kerker's norm-conserving pseudopotential (J. Phys. C 13, L189 (1980)), and the partial core of Louie, Froyen and
 * Cohen (Phys. Rev. B 26, 1738 (1982)). */
#pragma once

#include "atom/radial.h"

/* Replaces `wave`, a solution of `eq`, inside `radius` by the nodeless R = r^l exp(p), with
 * p = alpha r^4 + beta r^3 + gamma r^2 + delta, that has the same norm there and joins it with two derivatives.
 * `orbital` receives R, and `potential` the screened potential in which it solves Schroedinger's equation.
 * CR_INVALID if the radius is off the mesh or on a node. */
cr_status cr_kerker_channel(const cr_radial_equation *eq, const cr_radial_wave *wave, double radius, double *orbital,
                            double *potential, cr_error *err);

/* The density `core` outside `radius`, and A sin(B r) / r with the same value and slope inside.
 * CR_INVALID unless the density is positive and falling there. */
cr_status cr_partial_core(const cr_radial_mesh *mesh, const double *core, double radius, double *partial,
                          cr_error *err);
