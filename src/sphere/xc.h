/* Exchange and correlation of a non-spherical density in a sphere, LDA or GGA. */
#pragma once

#include "sphere/sphere.h"
#include "xc/xc.h"

/* An angular rule with its harmonics. Immutable, so threads may share it. */
typedef struct cr_sphere_xc cr_sphere_xc;

/* Borrows the sphere. `degree` is that of the Lebedev rule; 2 lmax + 3 is a fair choice. */
cr_status cr_sphere_xc_new(const cr_sphere *sphere, int degree, cr_sphere_xc **out, cr_error *err);
void cr_sphere_xc_free(cr_sphere_xc *rule); /* accepts NULL */

/* `density` and `potential` hold one field for each spin channel (one: the total; two: up, down).
 * The potential is the exact derivative of the energy as summed. For a GGA it therefore holds the
 * surface term, as a ripple that cancels in (true - smooth); `pointwise` leaves that term out and
 * gives the local potential, which is the one to put into a radial equation. */
cr_status cr_sphere_xc_evaluate(const cr_sphere_xc *rule, const cr_xc *xc, int spins, const double *density,
                                int pointwise, double *energy, double *potential, cr_error *err);
