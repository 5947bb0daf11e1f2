/* The smooth tails on the grid. They are so cheap to evaluate that no value is ever stored. */
#include <string.h>

#include "base/matrix.h"
#include "base/simd.h"
#include "base/threads.h"
#include "lmto/tails.h"
#include "math/harmonics.h"

enum { N = CR_BLOCK, REMEMBERED = 8 };

/* A block of points as one site sees it. */
typedef struct {
    bool reaches_inside;
    double nearest; /* of the points to the surface */
    double d[3][N];
    double r[N], inverse[N]; /* of the distance, or of the radius for a point in the sphere */
    double depth[N];         /* s^2 - r^2 */
    double solid[(CR_LMTO_LMAX + 1) * (CR_LMTO_LMAX + 1)][N];
    int known; /* kappas met so far */
    double kappas[REMEMBERED], yukawa[REMEMBERED][N];
} view;

CR_INLINE void look_from(const cr_tails *tails, const cr_tail *shell, const cr_block *block, view *v) {
    const cr_lmto_site *site = &tails->space->sites[shell->site];
    const double s2 = site->radius * site->radius;
    double least = INFINITY;
#pragma omp simd reduction(min : least)
    for (int i = 0; i < N; i++) {
        v->d[0][i] = block->x[i] - site->center[0];
        v->d[1][i] = block->y[i] - site->center[1];
        v->d[2][i] = block->z[i] - site->center[2];
        const double r2 = v->d[0][i] * v->d[0][i] + v->d[1][i] * v->d[1][i] + v->d[2][i] * v->d[2][i];
        v->depth[i] = s2 - r2;
        v->r[i] = sqrt(r2 > s2 ? r2 : s2);
        v->inverse[i] = 1 / v->r[i];
        least = r2 < least ? r2 : least;
    }
    v->known = 0;
    v->reaches_inside = least < s2;
    v->nearest = sqrt(fmax(least, s2)) - site->radius;
    int lmax = 0;
    for (; shell < tails->shells + tails->count && &tails->space->sites[shell->site] == site; shell++)
        lmax = cr_max(lmax, shell->l);
    cr_solid_harmonics_batch(lmax, N, v->d[0], v->d[1], v->d[2], v->solid[0], N);
}

/* Whether the shell has fallen by exp(-25) since its sphere, all over the block. */
CR_INLINE bool has_died(const cr_tail *shell, const view *v) {
    for (int t = 0; t < 2; t++)
        if (shell->weight[t] != 0 && shell->kappa[t] * v->nearest < 25) return false;
    return true;
}

/* exp(-kappa r) / r. The shells of a site share most of their kappas, so the view keeps the latest. */
CR_INLINE const double *yukawa(view *v, double kappa) {
    if (kappa == 0) return v->inverse;
    for (int i = 0; i < cr_min(v->known, REMEMBERED); i++)
        if (v->kappas[i] == kappa) return v->yukawa[i];
    const int slot = v->known++ % REMEMBERED;
    double *y = v->yukawa[slot];
    v->kappas[slot] = kappa;
#pragma omp simd
    for (int i = 0; i < N; i++) y[i] = kappa * v->r[i] < 200 ? -kappa * v->r[i] : -200;
#pragma omp simd
    for (int i = 0; i < N; i++) y[i] = exp(y[i]) * v->inverse[i];
    return y;
}

/* Adds w g_l to f and -w g_(l+1) to df, for g_l = K_l / r^l = ((2l - 1) g_(l-1) + kappa^2 g_(l-2)) / r^2. */
CR_INLINE void add_hankel(view *v, int l, double kappa, double w, double *f, double *df) {
    const double *y = yukawa(v, kappa);
    double g[2][N];
#pragma omp simd
    for (int i = 0; i < N; i++) {
        g[0][i] = w * y[i];
        g[1][i] = g[0][i] * (v->inverse[i] + kappa) * v->inverse[i];
    }
    for (int n = 2; n <= l + (df != NULL); n++) {
        double *older = g[n % 2];
        const double *newer = g[1 - n % 2];
#pragma omp simd
        for (int i = 0; i < N; i++)
            older[i] = ((2 * n - 1) * newer[i] + kappa * kappa * older[i]) * v->inverse[i] * v->inverse[i];
    }
#pragma omp simd
    for (int i = 0; i < N; i++) f[i] += g[l % 2][i];
    if (!df) return;
#pragma omp simd
    for (int i = 0; i < N; i++) df[i] -= g[1 - l % 2][i];
}

/* The factor f that multiplies the solid harmonics and, unless NULL, df = f' / r. */
CR_INLINE void radial(const cr_tail *shell, view *v, double *f, double *df) {
    memset(f, 0, N * sizeof *f);
    if (df) memset(df, 0, N * sizeof *df);
    for (int t = 0; t < 2; t++)
        if (shell->weight[t] != 0) add_hankel(v, shell->l, shell->kappa[t], shell->weight[t], f, df);
    if (!v->reaches_inside) return;
    _Static_assert(CR_TAIL_TERMS == 4, "the polynomial is written out, so that the loops vectorise");
    const double c0 = shell->inside[0], c1 = shell->inside[1], c2 = shell->inside[2], c3 = shell->inside[3];
#pragma omp simd
    for (int i = 0; i < N; i++) {
        const double t = v->depth[i], outer = f[i];
        f[i] = t > 0 ? c0 + t * (c1 + t * (c2 + t * c3)) : outer;
    }
    if (!df) return;
#pragma omp simd
    for (int i = 0; i < N; i++) {
        const double t = v->depth[i], outer = df[i];
        df[i] = t > 0 ? -2 * (c1 + t * (2 * c2 + 3 * t * c3)) : outer;
    }
}

/* The radial factors of each shell in its turn, or false if it does not reach the block. */
CR_INLINE bool reaches(const cr_tails *tails, const cr_tail *shell, const cr_block *block, view *v, double *f,
                       double *df) {
    if (shell == tails->shells || shell[-1].site != shell->site) look_from(tails, shell, block, v);
    if (has_died(shell, v)) return false;
    radial(shell, v, f, df);
    return true;
}

CR_INLINE void write_gradient(const view *v, int l, int m, int axis, const double *f, const double *df, double *out) {
    const cr_harmonic_slope slope = cr_solid_harmonic_slope(l, m, axis);
    const double *solid = v->solid[cr_lm(l, m)], *a = v->solid[slope.lm[0]], *b = v->solid[slope.lm[1]];
#pragma omp simd
    for (int i = 0; i < N; i++)
        out[i] = df[i] * v->d[axis][i] * solid[i] + f[i] * (slope.weight[0] * a[i] + slope.weight[1] * b[i]);
}

CR_KERNEL static int evaluate_block(const cr_tails *tails, const cr_block *block, bool gradients, int *which,
                                    cr_field *values) {
    view v;
    double f[N], df[N];
    int count = 0;
    for (const cr_tail *shell = tails->shells; shell < tails->shells + tails->count; shell++) {
        if (!reaches(tails, shell, block, &v, f, gradients ? df : NULL)) continue;
        for (int l = shell->l, m = -l; m <= l; m++, count++) {
            const double *solid = v.solid[cr_lm(l, m)];
            which[count] = shell->first + l + m;
#pragma omp simd
            for (int i = 0; i < N; i++) values[count][0][i] = f[i] * solid[i];
            for (int axis = 0; axis < 3 && gradients; axis++)
                write_gradient(&v, l, m, axis, f, df, values[count][1 + axis]);
        }
    }
    return count;
}

static int evaluate(const void *self, const cr_block *block, double cutoff, cr_derivatives derivatives,
                    const cr_field direction, int *which, cr_field *values) {
    (void)cutoff;
    (void)direction;
    return evaluate_block(self, block, derivatives == CR_GRADIENTS, which, values);
}

cr_functions cr_tails_functions(const cr_tails *tails) {
    return (cr_functions){.self = tails, .size = tails->size, .evaluate = evaluate};
}

/* Adds to sums[function][lane]. */
CR_KERNEL static void project_block(const cr_tails *tails, const cr_block *block, const double *density, double *sums) {
    view v;
    double f[N];
    for (const cr_tail *shell = tails->shells; shell < tails->shells + tails->count; shell++) {
        if (!reaches(tails, shell, block, &v, f, NULL)) continue;
#pragma omp simd
        for (int i = 0; i < N; i++) f[i] *= block->weight[i] * density[i];
        for (int l = shell->l, m = -l; m <= l; m++) {
            const double *solid = v.solid[cr_lm(l, m)];
            cr_lanes even = {0}, odd = {0};
            for (int i = 0; i < N; i += 2 * CR_LANES) {
                even += CR_LANES_AT(f + i) * CR_LANES_AT(solid + i);
                odd += CR_LANES_AT(f + i + CR_LANES) * CR_LANES_AT(solid + i + CR_LANES);
            }
            CR_LANES_AT(sums + (size_t)(shell->first + l + m) * CR_LANES) += even + odd;
        }
    }
}

CR_KERNEL static void combine_block(const cr_tails *tails, const cr_block *block, const double *coefficients,
                                    double *field) {
    view v;
    double f[N];
    for (const cr_tail *shell = tails->shells; shell < tails->shells + tails->count; shell++) {
        if (!reaches(tails, shell, block, &v, f, NULL)) continue;
        const double *c = coefficients + shell->first;
        const double(*solid)[N] = &v.solid[cr_lm(shell->l, -shell->l)];
        for (int i = 0; i < N; i += 2 * CR_LANES) {
            cr_lanes even = {0}, odd = {0};
            for (int m = 0; m <= 2 * shell->l; m++) {
                even += c[m] * CR_LANES_AT(solid[m] + i);
                odd += c[m] * CR_LANES_AT(solid[m] + i + CR_LANES);
            }
            CR_LANES_AT(field + i) += even * CR_LANES_AT(f + i);
            CR_LANES_AT(field + i + CR_LANES) += odd * CR_LANES_AT(f + i + CR_LANES);
        }
    }
}

static void subtract_sphere(const cr_tails *tails, const cr_lmto_site *site, const double *density, double *integrals) {
    const cr_sphere *sphere = site->smooth.sphere;
    for (int l = 0; l <= site->lmax; l++)
        for (int node = 0; node < CR_LMTO_NODES; node++)
            for (int m = -l; m <= l; m++) {
                const double *u = site->smooth_radial + (size_t)(l * CR_LMTO_NODES + node) * sphere->points;
                const double *n = density + site->smooth.offset + (size_t)cr_lm(l, m) * sphere->points;
                double sum = 0;
                for (int i = 0; i < sphere->points; i++) sum += sphere->weight[i] * u[i] * n[i];
                cr_axpy(tails->size, -sum,
                        cr_tails_smooth(tails, site) + (size_t)cr_lmto_smooth_row(l, m, node) * tails->size, integrals);
            }
}

static void combine_in_sphere(const cr_tails *tails, const cr_lmto_site *site, const double *coefficients,
                              double *field) {
    const size_t points = site->smooth.sphere->points;
    for (int l = 0; l <= site->lmax; l++)
        for (int node = 0; node < CR_LMTO_NODES; node++)
            for (int m = -l; m <= l; m++) {
                const double *row = cr_tails_smooth(tails, site) + (size_t)cr_lmto_smooth_row(l, m, node) * tails->size;
                cr_axpy(points, cr_dot(tails->size, row, coefficients),
                        site->smooth_radial + (l * CR_LMTO_NODES + node) * points,
                        field + site->smooth.offset + cr_lm(l, m) * points);
            }
}

cr_status cr_tails_project(const cr_tails *tails, const double *density, double *integrals, cr_error *err) {
    const cr_lmto_space *space = tails->space;
    CR_SCRATCH(scratch);
    const cr_thread_sums sums = cr_thread_sums_new(&scratch, (size_t)tails->size * CR_LANES);
    double *lanes = CR_NEW(&scratch, double, sums.size);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < space->block_count; b++)
        if (!cr_interrupted(err))
            project_block(tails, &space->blocks[b], density + (size_t)b * N, cr_thread_sum(&sums));
    cr_thread_sums_add(&sums, lanes);
    for (size_t i = 0; i < sums.size; i++) integrals[i / CR_LANES] += lanes[i];
    for (int k = 0; k < space->site_count; k++) subtract_sphere(tails, &space->sites[k], density, integrals);
    return cr_check_interrupt(err);
}

cr_status cr_tails_combine(const cr_tails *tails, const double *coefficients, double *field, cr_error *err) {
    const cr_lmto_space *space = tails->space;
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < space->block_count; b++)
        if (!cr_interrupted(err)) combine_block(tails, &space->blocks[b], coefficients, field + (size_t)b * N);
    for (int k = 0; k < space->site_count; k++) combine_in_sphere(tails, &space->sites[k], coefficients, field);
    return cr_check_interrupt(err);
}
