#include "grid/block_state.h"

#include <omp.h>

#include "base/matrix.h"

cr_density_workers cr_density_workers_new(const cr_grid_density *density, bool gradients, cr_arena *arena) {
    return (cr_density_workers){density, cr_block_functions_new(density->basis, gradients, arena),
                                density->core ? cr_block_functions_new(density->core, gradients, arena) : NULL};
}

void cr_block_put_density(const cr_density_workers *w, int index, double (*halves)[CR_BLOCK], cr_block_state *state) {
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

void cr_block_xc(const cr_xc *xc, int spins, const double *weights, const cr_field *density, cr_field *potential,
                 double *energy) {
    const int pairs = 2 * spins - 1;
    double rho[2 * CR_BLOCK], sigma[3 * CR_BLOCK], vrho[2 * CR_BLOCK], vsigma[3 * CR_BLOCK];
    for (int p = 0; p < CR_BLOCK; p++)
        for (int s = 0; s < spins; s++) {
            rho[p * spins + s] = density[s][0][p];
            for (int t = s; t < spins; t++) sigma[p * pairs + s + t] = gradient_product(density[s], density[t], p);
        }
    cr_xc_evaluate(xc, spins, CR_BLOCK, rho, sigma, energy, vrho, vsigma);
    for (int p = 0; p < CR_BLOCK; p++) {
        const double weight = weights[p];
        energy[p] *= spins == 1 ? rho[p] : rho[2 * p] + rho[2 * p + 1];
        for (int s = 0; s < spins; s++) {
            const double own = 2 * weight * vsigma[p * pairs + 2 * s],
                         cross = spins == 1 ? 0 : weight * vsigma[3 * p + 1];
            potential[s][0][p] = weight * vrho[p * spins + s];
            for (int x = 1; x < 4; x++)
                potential[s][x][p] = own * density[s][x][p] + cross * density[spins - 1 - s][x][p];
        }
    }
}
