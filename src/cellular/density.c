#include "cellular/density.h"

#include <math.h>
#include <omp.h>
#include <string.h>

#include "base/matrix.h"
#include "base/simd.h"

enum { BATCH = 128 };

/* A cell's density is the sum over `rank` real orbitals of weight psi^2. */
typedef struct {
    int rank;
    double *vectors, *weight; /* functions x rank, and rank */
} cell_orbitals;

/* The occupied orbitals' parts in one cell; a complex one gives two. */
static cr_status occupied_parts(const cr_cell_functions *f, const cr_cell_orbitals *orbitals, cr_arena *arena,
                                cell_orbitals *out, cr_error *err) {
    const size_t columns = (size_t)orbitals->count * orbitals->width;
    size_t rank = 0;
    for (size_t j = 0; j < columns; j++) rank += orbitals->occupation[j / orbitals->width] != 0;
    *out = (cell_orbitals){(int)rank, CR_NEW(arena, double, rank * f->size), CR_NEW(arena, double, rank)};
    CR_TRY(cr_arena_check(arena, err));
    for (size_t j = 0, kept = 0; j < columns; j++) {
        if (orbitals->occupation[j / orbitals->width] == 0) continue;
        for (size_t i = 0; i < (size_t)f->size; i++)
            out->vectors[i * rank + kept] = orbitals->vectors[(f->first + i) * columns + j];
        out->weight[kept++] = orbitals->occupation[j / orbitals->width];
    }
    return CR_OK;
}

static cr_status density_matrix(const cr_cell_functions *f, const cell_orbitals *parts, double *matrix, cr_error *err) {
    CR_SCRATCH(scratch);
    const size_t size = (size_t)f->size * parts->rank;
    double *weighted = CR_NEW(&scratch, double, size);
    CR_TRY(cr_arena_check(&scratch, err));
    for (size_t i = 0; i < size; i++) weighted[i] = parts->vectors[i] * parts->weight[i % parts->rank];
    if (size)
        cr_gemm('N', 'T', f->size, f->size, parts->rank, 1, weighted, parts->rank, parts->vectors, parts->rank, 0,
                matrix, f->size);
    return CR_OK;
}

/* out = keep out + factor M in^T, with M block-diagonal. Done twice, it turns a symmetric matrix. */
static void turn(const cr_cell_functions *f, const double *rotation, double factor, const double *in, double keep,
                 double *out) {
    for (size_t a = 0, row = 0; a < (size_t)f->radials; row += 2 * f->l[a++] + 1) {
        const int m = 2 * f->l[a] + 1;
        cr_gemm('N', 'T', m, f->size, m, factor, rotation + cr_rotation_offset(f->l[a]), m, in + row, f->size, keep,
                out + row * f->size, f->size);
    }
}

/* Adds the share of cell c's density matrix that the operations carry to each cell. */
static cr_status spread_matrix(const cr_cell_space *space, const cr_cell_basis *basis, const cr_cell_symmetry *symmetry,
                               int c, const cell_orbitals *parts, double *const *matrices, cr_error *err) {
    const cr_cell_functions *f = basis->cell + c;
    CR_SCRATCH(scratch);
    const size_t size = (size_t)f->size * f->size;
    double *matrix = CR_NEW(&scratch, double, size), *half = CR_NEW(&scratch, double, size);
    CR_TRY(cr_arena_check(&scratch, err));
    CR_TRY(density_matrix(f, parts, matrix, err));
    for (size_t g = 0; g < (size_t)symmetry->count; g++) {
        const int image = symmetry->image[g * space->cells + c];
        if (basis->cell[image].size != f->size || memcmp(basis->cell[image].l, f->l, sizeof f->l) != 0)
            return cr_fail(err, CR_INVALID, "symmetry relates cells %d and %d, whose functions differ", c + 1,
                           image + 1);
        const double *rotation = symmetry->rotation + g * cr_rotation_offset(space->lmax + 1);
        turn(f, rotation, 1, matrix, 0, half);
        turn(f, rotation, 1.0 / symmetry->count, half, 1, matrices[image]);
    }
    return cr_check_interrupt(err);
}

/* The natural orbitals of a density matrix, which becomes their vectors. */
static cr_status natural_orbitals(int n, double *matrix, cr_arena *arena, cell_orbitals *out, cr_error *err) {
    double *values = CR_NEW(arena, double, n);
    CR_TRY(cr_arena_check(arena, err));
    CR_TRY(cr_eigh(n, matrix, values, err));
    const double negligible = 1e-12;
    size_t kept = 0;
    for (size_t i = 0; i < (size_t)n * n; i++)
        if (fabs(values[i % n]) > negligible) matrix[kept++] = matrix[i];
    *out = (cell_orbitals){0, matrix, values};
    for (int j = 0; j < n; j++)
        if (fabs(values[j]) > negligible) values[out->rank++] = values[j];
    return CR_OK;
}

/* The gradients of a cell's functions at one point, in three rows `stride` apart. */
CR_INLINE void gradient_rows(const cr_cell_functions *f, const cr_volume_point *point, const double *radial,
                             size_t stride, double *out) {
    double slope[CR_CELL_MAX_RADIALS];
    const cr_ray *ray = point->ray;
    cr_radials_at(&point->stencil, f->radials, f->own.slope, slope);
    for (int a = 0; a < f->radials; a++) {
        const double over_r = radial[a] / point->r;
        for (int lm = f->l[a] * f->l[a], end = lm + 2 * f->l[a] + 1; lm < end; lm++, out++)
            for (size_t x = 0; x < 3; x++)
                out[x * stride] = slope[a] * ray->y[lm] * ray->u[x] + over_r * ray->gradient[lm][x];
    }
}

/* `work` is components x BATCH x (functions + rank). */
CR_KERNEL static void add_batch(const cr_cell_volume *volume, const cr_cell_functions *f, const cell_orbitals *orbitals,
                                size_t first, size_t count, double *work, double *field) {
    const size_t n = f->size, rank = orbitals->rank, components = volume->components;
    double *psi = work + components * count * n, radial[CR_CELL_MAX_RADIALS];
    for (size_t p = 0; p < count; p++) {
        const cr_volume_point *point = volume->point + first + p;
        if (p == 0 || point->r != point[-1].r) cr_radials_at(&point->stencil, f->radials, f->own.value, radial);
        cr_times_harmonics(f, radial, point->ray->y, work + p * n);
        if (components > 1) gradient_rows(f, point, radial, count * n, work + (count + p) * n);
    }
    cr_gemm('N', 'N', (int)(components * count), orbitals->rank, f->size, 1, work, f->size, orbitals->vectors,
            orbitals->rank, 0, psi, orbitals->rank);
    for (size_t x = 0; x < components; x++)
        for (size_t p = 0; p < count; p++) {
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (size_t j = 0; j < rank; j++)
                sum += orbitals->weight[j] * psi[p * rank + j] * psi[(x * count + p) * rank + j];
            field[x * volume->points + first + p] += x ? 2 * sum : sum;
        }
}

static cr_status add_cell(const cr_cell_volume *volume, const cr_cell_functions *f, int c,
                          const cell_orbitals *orbitals, double *field, cr_error *err) {
    if (orbitals->rank == 0) return CR_OK;
    CR_SCRATCH(scratch);
    const size_t room = (size_t)volume->components * BATCH * (f->size + orbitals->rank);
    double *work = CR_NEW(&scratch, double, room *omp_get_max_threads());
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(dynamic, 4)
    for (int first = volume->first[c]; first < volume->first[c + 1]; first += BATCH)
        if (!cr_interrupted(err))
            add_batch(volume, f, orbitals, first, cr_min(BATCH, volume->first[c + 1] - first),
                      work + room * omp_get_thread_num(), field);
    return cr_check_interrupt(err);
}

cr_status cr_cell_density(const cr_cell_space *space, const cr_cell_volume *volume, const cr_cell_basis *basis,
                          const cr_cell_orbitals *orbitals, const cr_cell_symmetry *symmetry, double *field,
                          cr_error *err) {
    CR_SCRATCH(scratch);
    double *matrices[CR_CELL_MAX_COUNT] = {0};
    for (int c = 0; c < space->cells && symmetry->count; c++)
        matrices[c] = CR_NEW(&scratch, double, (size_t)basis->cell[c].size * basis->cell[c].size);
    CR_TRY(cr_arena_check(&scratch, err));
    for (int c = 0; c < space->cells; c++) {
        CR_SCRATCH(own);
        cell_orbitals parts;
        CR_TRY(occupied_parts(basis->cell + c, orbitals, &own, &parts, err));
        if (symmetry->count) CR_TRY(spread_matrix(space, basis, symmetry, c, &parts, matrices, err));
        else CR_TRY(add_cell(volume, basis->cell + c, c, &parts, field, err));
    }
    for (int c = 0; c < space->cells && symmetry->count; c++) {
        cell_orbitals natural;
        CR_TRY(natural_orbitals(basis->cell[c].size, matrices[c], &scratch, &natural, err));
        CR_TRY(add_cell(volume, basis->cell + c, c, &natural, field, err));
    }
    return CR_OK;
}
