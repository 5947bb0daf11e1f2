/* What acts on whole fields: integrals, the spheres' electrostatics, exchange and correlation. */
#include <string.h>

#include "base/vector.h"
#include "lmto/space.h"
#include "math/hankel.h"
#include "math/harmonics.h"

#define ROOT_4PI (2 * sqrt(M_PI))

void cr_lmto_get_block(const cr_lmto_space *space, const double *field, int block, cr_field values) {
    for (size_t row = 0; row < (size_t)space->rows; row++)
        memcpy(values[row], field + row * space->points + (size_t)block * CR_BLOCK, sizeof *values);
}

void cr_lmto_put_block(const cr_lmto_space *space, const cr_field values, int block, double *field) {
    for (size_t row = 0; row < (size_t)space->rows; row++)
        memcpy(field + row * space->points + (size_t)block * CR_BLOCK, values[row], sizeof *values);
}

static double part_integral(const cr_lmto_part *part, const double *f, const double *g) {
    return cr_sphere_dot(part->sphere, f + part->offset, g + part->offset);
}

double cr_lmto_integral(const cr_lmto_space *space, const double *density, const double *potential) {
    double sum = 0;
    for (size_t i = 0; i < (size_t)space->rows * space->points; i += CR_BLOCK) {
        const double *weight = space->blocks[i % space->points / CR_BLOCK].weight;
        for (int p = 0; p < CR_BLOCK; p++) sum += weight[p] * density[i + p] * potential[i + p];
    }
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++)
        sum += part_integral(&site->exact, density, potential) - part_integral(&site->smooth, density, potential);
    return sum;
}

static void linear_waves(const cr_lmto_part *part, double at_center, const double b[3], double *field) {
    const cr_sphere *sphere = part->sphere;
    double *waves = field + part->offset;
    for (int i = 0; i < sphere->points; i++) {
        waves[i] = ROOT_4PI * at_center;
        for (int lm = 1; lm < 4 && lm < sphere->harmonics; lm++) /* y, z, x */
            waves[lm * sphere->points + i] = sqrt(4 * M_PI / 3) * b[lm % 3] * sphere->r[i];
    }
}

void cr_lmto_linear_field(const cr_lmto_space *space, double a, const double b[3], double *field) {
    for (int i = 0; i < space->points; i++) {
        const cr_block *block = &space->blocks[i / CR_BLOCK];
        const int p = i % CR_BLOCK;
        field[i] = a + b[0] * block->x[p] + b[1] * block->y[p] + b[2] * block->z[p];
    }
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++) {
        linear_waves(&site->exact, a + cr_dot3(b, site->center), b, field);
        linear_waves(&site->smooth, a + cr_dot3(b, site->center), b, field);
    }
}

void cr_lmto_multipoles(const cr_lmto_space *space, const double *density, double *q) {
    double scale[CR_LMTO_LMAX + 1];
    cr_bessel(0, 1, CR_LMTO_LMAX, scale);
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++) {
        cr_sphere_multipoles(site->exact.sphere, density + site->exact.offset, q + site->first);
        for (int l = 0; l <= site->lmax; l++)
            for (int m = -l; m <= l; m++) q[site->first + cr_lm(l, m)] *= 4 * M_PI * scale[l];
        q[site->first] -= ROOT_4PI * site->z;
    }
}

double cr_lmto_sphere_potential(const cr_lmto_space *space, const double *density, const double *outside,
                                double *potential) {
    double energy = 0, regular[CR_LMTO_LMAX + 1];
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++) {
        const cr_sphere *sphere = site->exact.sphere;
        const double *n = density + site->exact.offset;
        double *v = potential + site->exact.offset;
        cr_sphere_poisson(sphere, n, v);
        energy += cr_sphere_dot(sphere, n, v) / 2;
        for (int i = 0; i < sphere->points; i++) {
            const double nucleus = -ROOT_4PI * site->z / sphere->r[i];
            energy += sphere->weight[i] * n[i] * nucleus;
            v[i] += nucleus;
            cr_bessel(0, sphere->r[i], site->lmax, regular);
            for (int l = 0; l <= site->lmax; l++)
                for (int lm = l * l; lm < cr_lm_count(l); lm++)
                    v[lm * sphere->points + i] += outside[site->first + lm] * regular[l];
        }
    }
    return energy;
}

typedef struct {
    const cr_lmto_space *space;
    const cr_xc *xc;
    int spins;
    const double *const *density;
    double *const *potential;
} xc_job;

/* Spin s meets spin t in the (s + t)th of libxc's products of gradients. */
static double block_xc(const xc_job *job, int block) {
    enum { N = CR_BLOCK };
    const int spins = job->spins, pairs = 2 * spins - 1, rows = cr_xc_is_gga(job->xc) ? 4 : 1;
    const size_t first = (size_t)block * N, stride = job->space->points;
    double rho[2 * N], sigma[3 * N] = {0}, epsilon[N], vrho[2 * N], vsigma[3 * N], energy = 0;
    for (int s = 0; s < spins; s++) {
        for (int i = 0; i < N; i++) rho[i * spins + s] = job->density[s][first + i];
        for (int t = s; t < spins; t++)
            for (size_t at = first + stride; at < rows * stride; at += stride)
                for (int i = 0; i < N; i++) sigma[i * pairs + s + t] += job->density[s][at + i] * job->density[t][at + i];
    }
    cr_xc_evaluate(job->xc, spins, N, rho, sigma, epsilon, vrho, vsigma);
    for (int s = 0; s < spins; s++) {
        for (int i = 0; i < N; i++) {
            energy += job->space->blocks[block].weight[i] * rho[i * spins + s] * epsilon[i];
            job->potential[s][first + i] = vrho[i * spins + s];
        }
        for (int t = 0; t < spins; t++)
            for (size_t at = first + stride; at < rows * stride; at += stride)
                for (int i = 0; i < N; i++)
                    job->potential[s][at + i] += (s == t ? 2 : 1) * vsigma[i * pairs + s + t] * job->density[t][at + i];
    }
    return energy;
}

static cr_status part_xc(const xc_job *job, const cr_lmto_part *part, double *energy, cr_error *err) {
    const size_t size = (size_t)part->sphere->harmonics * part->sphere->points;
    CR_SCRATCH(scratch);
    double *n = CR_NEW(&scratch, double, 2 * size), *v = CR_NEW(&scratch, double, 2 * size);
    CR_TRY(cr_arena_check(&scratch, err));
    for (int s = 0; s < job->spins; s++) memcpy(n + s * size, job->density[s] + part->offset, size * sizeof *n);
    CR_TRY(cr_sphere_xc_evaluate(part->rule, job->xc, job->spins, n, 0, energy, v, err));
    for (int s = 0; s < job->spins; s++) memcpy(job->potential[s] + part->offset, v + s * size, size * sizeof *v);
    return CR_OK;
}

cr_status cr_lmto_xc(const cr_lmto_space *space, const cr_xc *xc, int spins, const double *const density[],
                     double *energy, double *const potential[], cr_error *err) {
    if (cr_xc_is_gga(xc) && space->rows == 1) return cr_fail(err, CR_INVALID, "a GGA needs a space with gradients");
    const xc_job job = {space, xc, spins, density, potential};
    const int parts = 2 * space->site_count, tasks = parts + space->block_count;
    CR_SCRATCH(scratch);
    double *energies = CR_NEW(&scratch, double, tasks);
    CR_TRY(cr_arena_check(&scratch, err));
    bool failed = false;
#pragma omp parallel for schedule(dynamic) reduction(|| : failed)
    for (int task = 0; task < tasks; task++) {
        if (task >= parts) {
            energies[task] = block_xc(&job, task - parts);
            continue;
        }
        const cr_lmto_site *site = &space->sites[task / 2];
        cr_error own = {0};
        if (part_xc(&job, task % 2 ? &site->smooth : &site->exact, &energies[task], &own) != CR_OK) failed = true;
        if (task % 2) energies[task] = -energies[task];
    }
    if (failed) return cr_fail(err, CR_NO_MEMORY, "not enough memory for exchange and correlation in a sphere");
    *energy = 0;
    for (int task = 0; task < tasks; task++) *energy += energies[task];
    return CR_OK;
}
