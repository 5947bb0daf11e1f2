#include "grid/integrate.h"

#include <string.h>

#include "base/simd.h"
#include "base/threads.h"

/* What the threads need to put a density on their blocks. */
typedef struct {
    const cr_grid_density *density;
    cr_block_functions *basis, *core;
} workers;

/* One block's share of the work. */
typedef struct {
    const cr_block *block;
    cr_block_functions *basis, *core;
    cr_field rho[2];
    cr_field potential[2];   /* the weight times dE/d(rho) and dE/d(grad rho) */
    double energy[CR_BLOCK]; /* for each unit of volume */
} block_state;

static workers hire(const cr_grid_density *density, bool gradients, cr_arena *arena) {
    return (workers){density, cr_block_functions_new(density->basis, gradients, arena),
                     density->core ? cr_block_functions_new(density->core, gradients, arena) : NULL};
}

/* `halves`, if given, keeps P phi for each spin. */
static void put_density(const workers *w, int index, double (*halves)[CR_BLOCK], block_state *state) {
    const cr_grid_density *d = w->density;
    state->block = &d->grid->blocks[index];
    state->basis = &w->basis[omp_get_thread_num()];
    state->core = w->core ? &w->core[omp_get_thread_num()] : NULL;
    cr_block_evaluate(state->basis, state->block, d->cutoff);
    for (int s = 0; s < d->spins; s++)
        cr_block_density(state->basis, &d->matrices[s], halves ? halves + s * d->basis->size : state->basis->rows,
                         state->rho[s]);
    if (!state->core) return;
    cr_field core = {{0}};
    cr_block_evaluate(state->core, state->block, 0);
    cr_block_add_expansion(state->core, d->core_coefficients, core);
    for (int s = 0; s < d->spins; s++) cr_axpy(4 * (size_t)CR_BLOCK, 1.0 / d->spins, *core, *state->rho[s]);
}

static double gradient_product(const cr_field a, const cr_field b, int p) {
    return a[1][p] * b[1][p] + a[2][p] * b[2][p] + a[3][p] * b[3][p];
}

static void put_potential(const cr_xc *xc, int spins, block_state *state) {
    const int pairs = 2 * spins - 1;
    double rho[2 * CR_BLOCK], sigma[3 * CR_BLOCK], vrho[2 * CR_BLOCK], vsigma[3 * CR_BLOCK];
    for (int p = 0; p < CR_BLOCK; p++)
        for (int s = 0; s < spins; s++) {
            rho[p * spins + s] = state->rho[s][0][p];
            for (int t = s; t < spins; t++)
                sigma[p * pairs + s + t] = gradient_product(state->rho[s], state->rho[t], p);
        }
    cr_xc_evaluate(xc, spins, CR_BLOCK, rho, sigma, state->energy, vrho, vsigma);
    for (int p = 0; p < CR_BLOCK; p++) {
        const double weight = state->block->weight[p];
        state->energy[p] *= spins == 1 ? rho[p] : rho[2 * p] + rho[2 * p + 1];
        for (int s = 0; s < spins; s++) {
            const double own = 2 * weight * vsigma[p * pairs + 2 * s],
                         cross = spins == 1 ? 0 : weight * vsigma[3 * p + 1];
            state->potential[s][0][p] = weight * vrho[p * spins + s];
            for (int x = 1; x < 4; x++)
                state->potential[s][x][p] = own * state->rho[s][x][p] + cross * state->rho[spins - 1 - s][x][p];
        }
    }
}

static void gather_matrix(const cr_thread_sums *sums, int n, double *matrix) {
    memset(matrix, 0, sizeof(double) * n * n);
    cr_thread_sums_add(sums, matrix);
    cr_symmetrize(n, matrix);
}

cr_status cr_grid_xc(const cr_grid_density *density, const cr_xc *xc, double *energy, double *const *matrices,
                     cr_error *err) {
    const int n = density->basis->size, wanted = matrices ? density->spins : 0;
    CR_SCRATCH(scratch);
    const workers w = hire(density, cr_xc_is_gga(xc), &scratch);
    const cr_thread_sums energies = cr_thread_sums_new(&scratch, 1);
    cr_thread_sums sums[2];
    for (int s = 0; s < wanted; s++) sums[s] = cr_thread_sums_new(&scratch, (size_t)n * n);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < density->grid->block_count; b++) {
        if (cr_interrupted(err)) continue;
        block_state state;
        put_density(&w, b, NULL, &state);
        put_potential(xc, density->spins, &state);
        *cr_thread_sum(&energies) += cr_dot(CR_BLOCK, state.block->weight, state.energy);
        for (int s = 0; s < wanted; s++) cr_block_add_matrix(state.basis, state.potential[s], cr_thread_sum(&sums[s]));
    }
    *energy = 0;
    cr_thread_sums_add(&energies, energy);
    for (int s = 0; s < wanted; s++) gather_matrix(&sums[s], n, matrices[s]);
    return cr_check_interrupt(err);
}

/* The energy changes by a . (d phi) + b . (d of phi's slope along the potential's vector) when a function is displaced.
 * Moving its atom has the opposite effect of moving the point, which goes with its own site. */
CR_KERNEL static void add_pull(const cr_field phi, const double *a, const cr_field curvature, const double *b,
                               double scale, double on_atom[3], cr_field on_points) {
    for (int x = 1; x < 4; x++) {
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int p = 0; p < CR_BLOCK; p++) {
            const double pull = scale * (a[p] * phi[x][p] + b[p] * curvature[x][p]);
            on_points[x][p] += pull;
            sum += pull;
        }
        on_atom[x - 1] -= sum;
    }
}

/* One thread's room for the gradient. */
typedef struct {
    double (*halves)[CR_BLOCK], (*response)[CR_BLOCK];
    cr_field *curvature; /* stays zero in an LDA */
    double (*gradient)[3];
} gradient_work;

static void find_curvature(const cr_block_functions *f, const cr_block *block, double cutoff, const cr_field potential,
                           cr_field *curvature) {
    f->functions->evaluate(f->functions->self, block, cutoff, CR_CURVATURE, potential, f->which, curvature);
}

static void add_block_gradient(const cr_grid_density *d, bool gga, const block_state *state,
                               const gradient_work *work) {
    const cr_block_functions *f = state->basis, *core = state->core;
    cr_field on_points = {{0}};
    double ones[CR_BLOCK];
    for (int p = 0; p < CR_BLOCK; p++) ones[p] = 1;
    for (int s = 0; s < d->spins; s++) {
        const double(*v)[CR_BLOCK] = state->potential[s];
        cr_block_weigh(f, v, 1);
        cr_block_apply(f, &d->matrices[s], *f->rows, CR_BLOCK, work->response);
        if (gga) find_curvature(f, state->block, d->cutoff, v, work->curvature);
        for (int i = 0; i < f->count; i++)
            add_pull(f->values[i], work->response[i], work->curvature[i], work->halves[s * d->basis->size + i], 2,
                     work->gradient[d->basis->atoms[f->which[i]]], on_points);
        if (core && gga) find_curvature(core, state->block, 0, v, work->curvature);
        for (int i = 0; core && i < core->count; i++)
            add_pull(core->values[i], v[0], work->curvature[i], ones, d->core_coefficients[core->which[i]] / d->spins,
                     work->gradient[d->core->atoms[core->which[i]]], on_points);
    }
    for (int p = 0; p < CR_BLOCK; p++)
        for (int x = 0; x < 3; x++) work->gradient[state->block->site[p]][x] += on_points[x + 1][p];
}

cr_status cr_grid_xc_gradient(const cr_grid_density *density, const cr_xc *xc, double (*gradient)[3], cr_error *err) {
    const int sites = cr_grid_site_count(density->grid), n = density->basis->size;
    if (density->basis->atom_count > sites || (density->core && density->core->atom_count > sites))
        return cr_fail(err, CR_INVALID, "the functions sit on more atoms than the grid's %d", sites);
    CR_SCRATCH(scratch);
    const workers w = hire(density, true, &scratch);
    const cr_thread_sums sums = cr_thread_sums_new(&scratch, 3 * (size_t)sites);
    double *energies = CR_NEW(&scratch, double, (size_t)density->grid->block_count *CR_BLOCK);
    gradient_work *work = CR_NEW(&scratch, gradient_work, sums.threads);
    for (int t = 0; work && t < sums.threads; t++)
        work[t] = (gradient_work){cr_arena_take(&scratch, (size_t)density->spins * n, sizeof(double[CR_BLOCK])),
                                  cr_arena_take(&scratch, n, sizeof(double[CR_BLOCK])),
                                  CR_NEW(&scratch, cr_field, cr_max(n, density->core ? density->core->size : 0)), NULL};
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < density->grid->block_count; b++) {
        if (cr_interrupted(err)) continue;
        gradient_work mine = work[omp_get_thread_num()];
        mine.gradient = (double(*)[3])cr_thread_sum(&sums);
        block_state state;
        put_density(&w, b, mine.halves, &state);
        put_potential(xc, density->spins, &state);
        memcpy(energies + (size_t)b * CR_BLOCK, state.energy, sizeof state.energy);
        add_block_gradient(density, cr_xc_is_gga(xc), &state, &mine);
    }
    cr_thread_sums_add(&sums, *gradient);
    return cr_grid_weight_gradient(density->grid, energies, gradient, err);
}

static int points_in_block(int total, int block) { return cr_min(CR_BLOCK, total - block * CR_BLOCK); }

cr_status cr_grid_density_values(const cr_grid_density *density, double *rho, cr_error *err) {
    CR_SCRATCH(scratch);
    const workers w = hire(density, false, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < density->grid->block_count; b++) {
        if (cr_interrupted(err)) continue;
        block_state state;
        put_density(&w, b, NULL, &state);
        for (int p = 0; p < points_in_block(density->grid->point_count, b); p++)
            for (int s = 0; s < density->spins; s++)
                rho[((size_t)b * CR_BLOCK + p) * density->spins + s] = state.rho[s][0][p];
    }
    return cr_check_interrupt(err);
}

cr_status cr_grid_potential_matrix(const cr_grid *grid, const cr_functions *basis, double cutoff,
                                   const double *potential, double *matrix, cr_error *err) {
    CR_SCRATCH(scratch);
    cr_block_functions *functions = cr_block_functions_new(basis, false, &scratch);
    const cr_thread_sums sums = cr_thread_sums_new(&scratch, (size_t)basis->size * basis->size);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < grid->block_count; b++) {
        if (cr_interrupted(err)) continue;
        cr_block_functions *f = &functions[omp_get_thread_num()];
        cr_field v = {{0}};
        for (int p = 0; p < points_in_block(grid->point_count, b); p++)
            v[0][p] = grid->blocks[b].weight[p] * potential[(size_t)b * CR_BLOCK + p];
        cr_block_evaluate(f, &grid->blocks[b], cutoff);
        cr_block_add_matrix(f, v, cr_thread_sum(&sums));
    }
    gather_matrix(&sums, basis->size, matrix);
    return cr_check_interrupt(err);
}

cr_status cr_functions_at(const cr_functions *functions, int count, const double (*points)[3], bool gradients,
                          double *values, cr_error *err) {
    const size_t n = functions->size, components = gradients ? 4 : 1;
    CR_SCRATCH(scratch);
    cr_block_functions *all = cr_block_functions_new(functions, gradients, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
    memset(values, 0, sizeof(double) * components * count * n);
#pragma omp parallel for schedule(static, 1)
    for (int first = 0; first < count; first += CR_BLOCK) {
        if (cr_interrupted(err)) continue;
        cr_block_functions *f = &all[omp_get_thread_num()];
        cr_block block;
        cr_block_from_points(&block, count - first, points + first);
        cr_block_evaluate(f, &block, 0);
        for (size_t c = 0; c < components; c++)
            for (int i = 0; i < f->count; i++)
                for (int p = 0; p < cr_min(CR_BLOCK, count - first); p++)
                    values[(c * count + first + p) * n + f->which[i]] = f->values[i][c][p];
    }
    return cr_check_interrupt(err);
}
