/* What acts on whole fields: integrals, the spheres' electrostatics, exchange and correlation. */
#include <string.h>

#include "base/matrix.h"
#include "base/vector.h"
#include "grid/block_state.h"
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

static double block_xc(const xc_job *job, int block) {
    cr_field rho[2] = {{{0}}}, potential[2];
    double ones[CR_BLOCK], energy[CR_BLOCK];
    for (int i = 0; i < CR_BLOCK; i++) ones[i] = 1;
    for (int s = 0; s < job->spins; s++) cr_lmto_get_block(job->space, job->density[s], block, rho[s]);
    cr_block_xc(job->xc, job->spins, ones, rho, potential, energy);
    for (int s = 0; s < job->spins; s++) cr_lmto_put_block(job->space, potential[s], block, job->potential[s]);
    return cr_dot(CR_BLOCK, job->space->blocks[block].weight, energy);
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
