/* Sets of two-Hankel tails, G_L = [w K_l(kappa) + w' K_l(kappa')] Y_L: Harris and Painter (1980), Eq. (2.1).
 * They serve as orbitals, as fit functions for the density, and (with kappa = 0) as multipole potentials.
 * Inside its own sphere a tail continues as r^l times its Taylor polynomial in r^2; compare Eq. (3.9). */
#pragma once

#include "lmto/space.h"
#include "math/hankel.h"

enum { CR_TAIL_TERMS = 4 }; /* of that polynomial */

/* 2l + 1 functions. A term whose weight is zero is absent. */
typedef struct {
    int site, l;
    double kappa[2], weight[2];
    /* The rest is filled in by cr_tails_new. */
    int first;                    /* of its functions */
    double inside[CR_TAIL_TERMS]; /* coefficients of the powers of s^2 - r^2 */
} cr_tail;

/* Partial waves on the spheres' surfaces, as matrices: the space's harmonics by functions. */
typedef struct {
    double *value, *slope;
} cr_surface;

typedef struct {
    cr_arena arena;
    cr_lmto_space *space;
    int count, size; /* of shells, and of functions */
    cr_tail *shells;
    int terms;             /* 2 if any shell has a second term, else 1 */
    cr_surface surface[2]; /* of each term, with its weight: Eq. (2.4) */
    cr_surface dot[2];     /* their derivatives with respect to -kappa^2 */
    double *smooth;        /* CR_LMTO_NODES rows for each of the space's harmonics, by functions */
} cr_tails;

/* Shells of one site should be neighbours in the list. CR_INVALID if an l exceeds its site's lmax. */
cr_status cr_tails_new(cr_lmto_space *space, int count, const cr_tail *shells, cr_tails **out, cr_error *err);
void cr_tails_free(cr_tails *tails); /* accepts NULL */

/* The rows of `smooth` that belong to a site. */
static inline const double *cr_tails_smooth(const cr_tails *tails, const cr_lmto_site *site) {
    return tails->smooth + (size_t)CR_LMTO_NODES * site->first * tails->size;
}

/* Writes the partial wave (l, m) of every function at a site's surface as a f + b g, for two radial functions. */
void cr_tails_match(const cr_tails *tails, const cr_lmto_site *site, int lm, cr_boundary f, cr_boundary g, double *a,
                    double *b);

/* The same with H_L and J_L at e = 0, for all sites, as matrices of harmonics by functions. */
void cr_tails_moments(const cr_tails *tails, double *singular, double *regular);

/* Adds the interstitial integrals <f|g> and, unless NULL, <f| -laplacian / 2 |g>, in closed form.
 * CR_INVALID unless the sets share their space and every kappa of f is positive. */
cr_status cr_tails_overlap(const cr_tails *f, const cr_tails *g, double *overlap, double *kinetic, cr_error *err);

/* The smooth functions, as the grid wants them, without CR_CURVATURE. The result borrows the tails. */
cr_functions cr_tails_functions(const cr_tails *tails);
/* Adds the interstitial integral of a density with each function. */
cr_status cr_tails_project(const cr_tails *tails, const double *density, double *integrals, cr_error *err);
/* Writes a combination of the functions, as an interstitial potential, into a field of zeros. */
cr_status cr_tails_combine(const cr_tails *tails, const double *coefficients, double *field, cr_error *err);
