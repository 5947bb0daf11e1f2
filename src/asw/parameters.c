#include "asw/parameters.h"

#include <math.h>

#include "base/arena.h"
#include "math/hankel.h"

/* Finds the solution that meets the envelope. With e > 0 the envelope may have a node of its own inside the sphere. */
static bool augment(const cr_radial_equation *eq, int nodes, cr_boundary envelope, cr_radial_wave wave, double *energy,
                    double *norm) {
    const int last = eq->mesh->n - 1;
    const double radius = eq->mesh->r[last];
    const double phase = cr_radial_phase(nodes + (envelope.value < 0), radius, envelope.value, envelope.slope);
    wave.energy = *energy;
    if (!cr_radial_eigenstate(eq, (cr_radial_boundary){.kind = CR_RADIAL_MATCHED, .phase = phase}, &wave)) return false;
    *energy = wave.energy;
    *norm = pow(hypot(envelope.value, radius * envelope.slope) / hypot(wave.value[last], radius * wave.slope[last]), 2);
    return isfinite(*norm);
}

cr_status cr_asw_augment(const cr_radial_equation *eq, int nodes, double e, cr_asw_parameters *parameters,
                         cr_error *err) {
    const int n = eq->mesh->n, l = eq->l;
    const double radius = eq->mesh->r[n - 1];
    if (!(fabs(e) * radius * radius < 9))
        return cr_fail(err, CR_INVALID, "kappa2 is too large for a sphere of %.3g bohr: keep it within %.3g of zero",
                       radius, 4.5 / (radius * radius));
    CR_SCRATCH(scratch);
    const cr_radial_wave wave = {0, CR_NEW(&scratch, double, n), CR_NEW(&scratch, double, n)};
    CR_TRY(cr_arena_check(&scratch, err));
    cr_boundary hankel[CR_HANKEL_LMAX + 1], bessel[CR_HANKEL_LMAX + 1];
    cr_hankel_boundary(e, radius, l, hankel, NULL);
    cr_bessel_boundary(e, radius, l, bessel, NULL);
    if (augment(eq, nodes, hankel[l], wave, &parameters->hankel_energy, &parameters->hankel_norm) &&
        augment(eq, nodes, bessel[l], wave, &parameters->bessel_energy, &parameters->bessel_norm))
        return CR_OK;
    return cr_fail(err, CR_NOT_CONVERGED, "the search for a wave with l = %d and %d nodes did not converge", l, nodes);
}
