/* From orbitals to their density, and from a potential to its matrix. Each thread has its own scratch and sums. */
#include <string.h>

#include "base/simd.h"
#include "base/threads.h"
#include "lmto/basis.h"

/* The true or the smooth partial waves of the basis in one sphere. */
typedef struct {
    const cr_waves *waves;
    const double *radial, *transfer;
    size_t offset;
    int size;
} expansion;

static expansion expansion_of(const cr_lmto_basis *basis, int k, bool smooth) {
    const cr_lmto_site *site = &basis->tails->space->sites[k];
    const cr_augmentation *sphere = &basis->spheres[k];
    if (!smooth)
        return (expansion){sphere->waves, sphere->tin.values, sphere->transfer, site->exact.offset, sphere->tin.size};
    return (expansion){site->smooth_waves, site->smooth_radial, cr_tails_smooth(basis->tails, site),
                       site->smooth.offset, cr_waves_size(site->smooth_waves)};
}

/* For each thread, room for any sphere's square matrix and for its waves by functions. */
static cr_thread_sums sphere_scratch(const cr_lmto_basis *basis, cr_arena *arena) {
    int waves = 0;
    for (int k = 0; k < basis->tails->space->site_count; k++)
        waves = cr_max(waves, cr_max(expansion_of(basis, k, false).size, expansion_of(basis, k, true).size));
    return cr_thread_sums_new(arena, (size_t)waves * (waves + basis->tails->size));
}

static void sphere_density(expansion e, int size, const cr_density_matrix *p, double *work, double *density) {
    double *d = work, *half = work + (size_t)e.size * e.size;
    const bool factored = p->factor && p->rank > 0 && p->rank <= size;
    const int inner = factored ? p->rank : size;
    cr_gemm('N', 'N', e.size, inner, size, 1, e.transfer, size, factored ? p->factor : p->matrix, inner, 0, half,
            inner);
    cr_gemm('N', 'T', e.size, e.size, inner, 1, half, inner, factored ? half : e.transfer, inner, 0, d, e.size);
    cr_waves_density(e.waves, e.radial, d, density + e.offset);
}

static void block_density(const cr_lmto_space *space, int b, cr_block_functions *f, const cr_density_matrix *p,
                          double *density) {
    cr_field rho;
    cr_block_evaluate(f, &space->blocks[b], 0);
    cr_block_density(f, p, f->rows, rho);
    cr_lmto_put_block(space, rho, b, density);
}

cr_status cr_lmto_density(const cr_lmto_basis *basis, const cr_density_matrix *p, double *density, cr_error *err) {
    const cr_lmto_space *space = basis->tails->space;
    const cr_functions functions = cr_tails_functions(basis->tails);
    CR_SCRATCH(scratch);
    cr_block_functions *on_block = cr_block_functions_new(&functions, space->rows > 1, &scratch);
    const cr_thread_sums work = sphere_scratch(basis, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
    const int parts = 2 * space->site_count;
#pragma omp parallel for schedule(dynamic)
    for (int task = 0; task < parts + space->block_count; task++) {
        if (cr_interrupted(err)) continue;
        if (task < parts)
            sphere_density(expansion_of(basis, task / 2, task % 2), functions.size, p, cr_thread_sum(&work), density);
        else block_density(space, task - parts, &on_block[omp_get_thread_num()], p, density);
    }
    return cr_check_interrupt(err);
}

/* Adds T^T M T, for a matrix M between a sphere's waves. */
static void add_transferred(expansion e, int size, const double *m, double *work, double *matrix) {
    cr_gemm('N', 'N', e.size, size, e.size, 1, m, e.size, e.transfer, size, 0, work, size);
    cr_gemm('T', 'N', size, size, e.size, 1, e.transfer, size, work, size, 1, matrix, size);
}

static void add_sphere(expansion e, int size, const double *potential, double sign, double *work, double *matrix) {
    const size_t square = (size_t)e.size * e.size;
    memset(work, 0, square * sizeof *work);
    cr_waves_add_potential(e.waves, e.radial, potential + e.offset, sign, work);
    add_transferred(e, size, work, work + square, matrix);
}

static void add_block(const cr_lmto_space *space, int b, cr_block_functions *f, const double *potential,
                      double *matrix) {
    cr_field v;
    cr_lmto_get_block(space, potential, b, v);
    for (int row = 0; row < space->rows; row++)
        for (int i = 0; i < CR_BLOCK; i++) v[row][i] *= space->blocks[b].weight[i];
    cr_block_evaluate(f, &space->blocks[b], 0);
    cr_block_add_matrix(f, v, matrix);
}

cr_status cr_lmto_type_one(const cr_lmto_basis *basis, double *overlap, double *hamiltonian, cr_error *err) {
    const int size = basis->tails->size;
    for (int k = 0; k < basis->tails->space->site_count; k++) {
        const expansion e = expansion_of(basis, k, false);
        CR_SCRATCH(scratch);
        double *o = CR_NEW(&scratch, double, (size_t)e.size *e.size),
               *h = CR_NEW(&scratch, double, (size_t)e.size *e.size);
        double *work = CR_NEW(&scratch, double, (size_t)e.size *size);
        CR_TRY(cr_arena_check(&scratch, err));
        cr_muffin_tin_matrices(&basis->spheres[k].tin, basis->tails->space->sites[k].exact.sphere, o, h);
        add_transferred(e, size, o, work, overlap);
        add_transferred(e, size, h, work, hamiltonian);
    }
    return CR_OK;
}

/* The true spheres, or the grid less the smooth spheres. */
static cr_status add_potential(const cr_lmto_basis *basis, const double *potential, bool smooth, double *matrix,
                               cr_error *err) {
    const cr_lmto_space *space = basis->tails->space;
    const cr_functions functions = cr_tails_functions(basis->tails);
    const int size = functions.size;
    CR_SCRATCH(scratch);
    cr_block_functions *on_block = smooth ? cr_block_functions_new(&functions, space->rows > 1, &scratch) : NULL;
    const cr_thread_sums sums = cr_thread_sums_new(&scratch, (size_t)size * size),
                         work = sphere_scratch(basis, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int task = 0; task < space->site_count + (smooth ? space->block_count : 0); task++) {
        if (cr_interrupted(err)) continue;
        if (task < space->site_count)
            add_sphere(expansion_of(basis, task, smooth), size, potential, smooth ? -1 : 1, cr_thread_sum(&work),
                       cr_thread_sum(&sums));
        else
            add_block(space, task - space->site_count, &on_block[omp_get_thread_num()], potential,
                      cr_thread_sum(&sums));
    }
    cr_thread_sums_add(&sums, matrix);
    cr_symmetrize(size, matrix);
    return cr_check_interrupt(err);
}

cr_status cr_lmto_type_two(const cr_lmto_basis *basis, const double *potential, double *matrix, cr_error *err) {
    return add_potential(basis, potential, false, matrix, err);
}

cr_status cr_lmto_type_three(const cr_lmto_basis *basis, const double *potential, double *matrix, cr_error *err) {
    return add_potential(basis, potential, true, matrix, err);
}
