/* Exchange and correlation in the local-density and generalised-gradient approximations, through libxc. */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum { CR_XC_MAX_TERMS = 8, CR_XC_MAX_PARAMETERS = 16 };

/* weight times a functional of libxc. With parameter_count = 0 it keeps libxc's parameters. */
typedef struct {
    const char *name;
    double weight;
    int parameter_count;
    double parameters[CR_XC_MAX_PARAMETERS];
} cr_xc_term;

typedef struct cr_xc cr_xc;

/* The sum of the terms; with none, it is zero. CR_INVALID for a name that is no LDA or GGA of libxc. */
cr_status cr_xc_new(int count, const cr_xc_term *terms, cr_xc **out, cr_error *err);
void cr_xc_free(cr_xc *xc); /* accepts NULL */
bool cr_xc_is_gga(const cr_xc *xc);

/* At n points, for spins = 1 or 2, with spin as the fastest index. Threads may share one functional.
 *   rho     n x spins: the total density, or up and down; negative values count as zero
 *   sigma   n x (2 spins - 1): |grad rho|^2, or its up-up, up-down and down-down parts; may be NULL for an LDA
 *   energy  n: the energy for each electron, epsilon_xc
 *   vrho, vsigma   the derivatives of rho epsilon_xc, laid out as rho and sigma; vsigma may be NULL for an LDA */
void cr_xc_evaluate(const cr_xc *xc, int spins, size_t n, const double *rho, const double *sigma, double *energy,
                    double *vrho, double *vsigma);
