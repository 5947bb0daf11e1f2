/* How Hermite Gaussians (d/dPx)^t (d/dPy)^u (d/dPz)^v exp(-p |r - P|^2) are numbered, and the tables that
 * generate/generate.c writes at build time. */
#pragma once

#include "gaussian/basis.h"

enum {
    CR_PAIR_ORDER = 2 * CR_SHELL_LMAX + 1, /* of a product of two shells, differentiated once */
    CR_HERMITE_ORDER = CR_PAIR_ORDER + CR_SHELL_LMAX
};

/* Those with t + u + v up to `order`. Lower orders come first. */
#define CR_HERMITE_COUNT(order) (((order) + 1) * ((order) + 2) * ((order) + 3) / 6)

static inline int cr_hermite_index(int t, int u, int v) {
    return CR_HERMITE_COUNT(t + u + v - 1) + (u + v) * (u + v + 1) / 2 + v;
}

typedef struct {
    unsigned char power[3];
    unsigned char axis; /* the one along which the recurrence lowers it */
    short lower[2];     /* the indices one and two steps lower along that axis, or 0 */
} cr_hermite;
extern const cr_hermite cr_hermites[CR_HERMITE_COUNT(CR_HERMITE_ORDER)];

/* r^l Y_lm is the sum of the monomials from cr_monomial_start[lm] up to the next start. */
typedef struct {
    int power[3];
    double weight;
} cr_monomial;
extern const cr_monomial cr_monomials[];
extern const int cr_monomial_start[];

/* The Boys function F_n(T) at T = i / CR_BOYS_STEPS, for a Taylor series of CR_BOYS_TERMS terms about each.
 * Beyond CR_BOYS_RANGE(n) its asymptotic form is exact to rounding in the integrals. */
#define CR_BOYS_RANGE(n) (28 + 2 * (n))
enum { CR_BOYS_STEPS = 8, CR_BOYS_TERMS = 7, CR_BOYS_ROWS = CR_BOYS_RANGE(CR_HERMITE_ORDER) * CR_BOYS_STEPS + 1 };
extern const double cr_boys[CR_BOYS_ROWS][CR_HERMITE_ORDER + CR_BOYS_TERMS];
