#include "agb/site.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "base/vector.h"
#include "math/harmonics.h"

enum { TRUE_FORM, SMOOTH_FORM, FORMS };
enum { HARMONICS = (CR_SITE_LMAX + 1) * (CR_SITE_LMAX + 1), FIELD = HARMONICS * CR_SITE_MAX_POINTS };

static const double SIGN[FORMS] = {1, -1};

static void tabulate_waves(cr_site *site, const cr_site_spec *spec) {
    const size_t n = spec->points;
    memcpy(site->radial[TRUE_FORM], spec->inner, spec->shells * n * sizeof(double));
    memcpy(site->radial[SMOOTH_FORM], spec->smooth, spec->shells * n * sizeof(double));
    for (int a = 0; a < spec->shells; a++) site->own += 2 * spec->l[a] + 1;
    for (int a = spec->shells, k = 0; a < spec->shells + spec->polynomials; a++) {
        k = a > spec->shells && spec->l[a] == spec->l[a - 1] ? k + 1 : 0;
        for (size_t i = 0; i < n; i++)
            site->radial[TRUE_FORM][a * n + i] = site->radial[SMOOTH_FORM][a * n + i] =
                __builtin_powi(site->sphere->r[i] / spec->radius, spec->l[a] + 2 * k);
    }
}

static void tabulate_gaussians(cr_site *site, double exponent) {
    const cr_sphere *sphere = site->sphere;
    for (int l = 0; l <= sphere->lmax; l++) {
        const double norm = sqrt(2 * pow(2 * exponent, l + 1.5) / tgamma(l + 1.5));
        site->moment[l] = norm * tgamma(l + 1.5) / (2 * pow(exponent, l + 1.5));
        for (int i = 0; i < sphere->points; i++) {
            const double r = sphere->r[i];
            site->gaussian[l * sphere->points + i] = norm * __builtin_powi(r, l) * exp(-exponent * r * r);
        }
    }
}

static cr_status build_site(cr_site *site, const cr_site_spec *spec, cr_error *err) {
    const int count = spec->shells + spec->polynomials;
    CR_TRY(cr_sphere_new(spec->radius, spec->scale, spec->points, spec->lmax, &site->sphere, err));
    CR_TRY(cr_waves_new(site->sphere, count, spec->l, &site->waves, err));
    CR_TRY(cr_sphere_xc_new(site->sphere, spec->degree, &site->rule, err));
    site->l = CR_COPY(&site->arena, int, spec->l, count);
    for (int form = 0; form < FORMS; form++) site->radial[form] = CR_NEW(&site->arena, double, count * spec->points);
    site->gaussian = CR_NEW(&site->arena, double, (spec->lmax + 1) * spec->points);
    CR_TRY(cr_arena_check(&site->arena, err));
    site->size = cr_waves_size(site->waves);
    tabulate_waves(site, spec);
    tabulate_gaussians(site, spec->exponent);
    return CR_OK;
}

cr_status cr_site_new(const cr_site_spec *spec, cr_site **out, cr_error *err) {
    if (spec->points > CR_SITE_MAX_POINTS || spec->lmax < 1 || spec->lmax > CR_SITE_LMAX || !(spec->exponent > 0))
        return cr_fail(err, CR_INVALID, "a site needs at most %d points, lmax from 1 to %d and a positive exponent",
                       CR_SITE_MAX_POINTS, CR_SITE_LMAX);
    CR_SCRATCH(arena);
    cr_site *site = CR_NEW(&arena, cr_site, 1);
    CR_TRY(cr_arena_check(&arena, err));
    *site = (cr_site){.z = spec->z, .shells = spec->shells, .arena = cr_arena_move(&arena)};
    const cr_status status = build_site(site, spec, err);
    if (status == CR_OK) *out = site;
    else cr_site_free(site);
    return status;
}

void cr_site_free(cr_site *site) {
    if (!site) return;
    cr_sphere_xc_free(site->rule);
    cr_waves_free(site->waves);
    cr_sphere_free(site->sphere);
    cr_arena_release(&site->arena);
}

double cr_site_nucleus(const cr_site *site) { return -site->z / (sqrt(4 * M_PI) * site->moment[0]); }

/* Both densities, and the q that make their multipoles equal. */
static void compensate(const cr_site *site, const double *D, double density[FORMS][FIELD], double *q) {
    double multipoles[FORMS][HARMONICS];
    for (int form = 0; form < FORMS; form++) {
        cr_waves_density(site->waves, site->radial[form], D, density[form]);
        cr_sphere_multipoles(site->sphere, density[form], multipoles[form]);
    }
    for (int l = 0; l <= site->sphere->lmax; l++)
        for (int lm = l * l; lm < cr_lm_count(l); lm++)
            q[lm] = (multipoles[TRUE_FORM][lm] - multipoles[SMOOTH_FORM][lm]) / site->moment[l];
}

void cr_site_multipoles(const cr_site *site, const double *D, double *q) {
    double density[FORMS][FIELD];
    compensate(site, D, density, q);
}

void cr_site_overlap(const cr_site *site, double *M) {
    for (int form = 0; form < FORMS; form++) cr_waves_add_overlap(site->waves, site->radial[form], SIGN[form], M);
}

void cr_site_kinetic(const cr_site *site, double *M) {
    for (int form = 0; form < FORMS; form++) cr_waves_add_kinetic(site->waves, site->radial[form], SIGN[form], M);
}

void cr_site_position(const cr_site *site, int axis, double centre, double *M) {
    const int n = site->sphere->points, lm = cr_lm(1, (axis + 2) % 3 - 1);
    double coordinate[FIELD] = {0};
    for (int i = 0; i < n; i++) {
        coordinate[i] = sqrt(4 * M_PI) * centre;
        coordinate[lm * n + i] = sqrt(4 * M_PI / 3) * site->sphere->r[i];
    }
    for (int form = 0; form < FORMS; form++)
        cr_waves_add_potential(site->waves, site->radial[form], coordinate, SIGN[form], M);
}

/* The matrix of two potentials that come from the charge inside. The charge outside adds the same multiple of r^l
 * to both, which is found from what the smooth potential lacks of u. */
static void add_coulomb(const cr_site *site, double potential[FORMS][FIELD], const double *u, double *M) {
    const cr_sphere *sphere = site->sphere;
    const int n = sphere->points;
    for (int l = 0; l <= sphere->lmax; l++)
        for (int lm = l * l; lm < cr_lm_count(l); lm++) {
            double outside = u[lm];
            for (int i = 0; i < n; i++)
                outside -= sphere->weight[i] * site->gaussian[l * n + i] * potential[SMOOTH_FORM][lm * n + i];
            for (int i = 0; i < n; i++) {
                const double harmonic = outside / site->moment[l] * __builtin_powi(sphere->r[i], l);
                for (int form = 0; form < FORMS; form++) potential[form][lm * n + i] += harmonic;
            }
        }
    for (int form = 0; form < FORMS; form++)
        cr_waves_add_potential(site->waves, site->radial[form], potential[form], SIGN[form], M);
}

void cr_site_attraction(const cr_site *site, const double *u, double *M) {
    const cr_sphere *sphere = site->sphere;
    double smeared[FIELD] = {0}, potential[FORMS][FIELD] = {0};
    cr_axpy(sphere->points, cr_site_nucleus(site), site->gaussian, smeared);
    cr_sphere_poisson(sphere, smeared, potential[SMOOTH_FORM]);
    for (int i = 0; i < sphere->points; i++) potential[TRUE_FORM][i] = -site->z * sqrt(4 * M_PI) / sphere->r[i];
    add_coulomb(site, potential, u, M);
}

double cr_site_hartree(const cr_site *site, const double *D, const double *u, double *M) {
    const cr_sphere *sphere = site->sphere;
    const size_t n = sphere->points;
    double density[FORMS][FIELD], potential[FORMS][FIELD], q[HARMONICS], energy = 0;
    compensate(site, D, density, q);
    for (int l = 0; l <= sphere->lmax; l++)
        for (int lm = l * l; lm < cr_lm_count(l); lm++)
            cr_axpy(n, q[lm], site->gaussian + l * n, density[SMOOTH_FORM] + lm * n);
    for (int form = 0; form < FORMS; form++) {
        cr_sphere_poisson(sphere, density[form], potential[form]);
        energy += SIGN[form] * cr_sphere_dot(sphere, density[form], potential[form]) / 2;
    }
    add_coulomb(site, potential, u, M);
    return energy;
}

cr_status cr_site_xc(const cr_site *site, const cr_xc *xc, int spins, const double *const *D, double *const *M,
                     double *energy, cr_error *err) {
    const size_t field = (size_t)site->sphere->harmonics * site->sphere->points;
    *energy = 0;
    for (int form = 0; form < FORMS; form++) {
        double density[2 * FIELD], potential[2 * FIELD], part = 0;
        for (int s = 0; s < spins; s++) cr_waves_density(site->waves, site->radial[form], D[s], density + s * field);
        CR_TRY(cr_sphere_xc_evaluate(site->rule, xc, spins, density, false, &part, potential, err));
        for (int s = 0; s < spins; s++)
            cr_waves_add_potential(site->waves, site->radial[form], potential + s * field, SIGN[form], M[s]);
        *energy += SIGN[form] * part;
    }
    return CR_OK;
}

void cr_site_augment(const cr_site *site, const double offset[3], double *values) {
    const size_t n = site->sphere->points;
    const double r = cr_norm3(offset);
    if (!(r < site->sphere->radius)) return;
    double c[CR_SITE_MAX_POINTS], y[HARMONICS];
    cr_sphere_interpolation(site->sphere, r, c);
    cr_harmonics(CR_SITE_LMAX, offset, y);
    for (int a = 0; a < site->shells; a++) {
        const int l = site->l[a];
        const double difference =
            cr_dot(n, c, site->radial[TRUE_FORM] + a * n) - cr_dot(n, c, site->radial[SMOOTH_FORM] + a * n);
        for (int m = -l; m <= l; m++) *values++ += difference * y[cr_lm(l, m)];
    }
}
