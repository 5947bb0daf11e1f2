#include "cellular/linear.h"

#include <lapacke.h>
#include <omp.h>
#include <string.h>

#include "base/matrix.h"
#include "base/simd.h"

enum { BATCH = 512, RAYS = 48 };

/* In whole shells the harmonics are orthonormal, which leaves radial integrals. */
static void add_shells(const cr_domain *cell, const cr_cell_functions *f, double *overlap, double *energy) {
    const size_t n = f->size;
    for (size_t a = 0, row = 0; a < (size_t)f->radials; row += 2 * f->l[a++] + 1)
        for (size_t b = 0, column = 0; b < (size_t)f->radials; column += 2 * f->l[b++] + 1) {
            double s = 0, h = 0;
            for (size_t i = 0; i < (size_t)cell->whole->n && f->l[a] == f->l[b]; i++) {
                const size_t at = (cell->whole_first + i) * f->radials;
                const double weighted =
                    cell->whole->weight[i] * cell->whole->r[i] * cell->whole->r[i] * f->own.value[at + a];
                s += weighted * f->own.value[at + b];
                h += weighted * f->partner.value[at + b];
            }
            for (int m = 0; m <= 2 * f->l[a] && f->l[a] == f->l[b]; m++) {
                overlap[(row + m) * n + column + m] += s;
                energy[(row + m) * n + column + m] += h;
            }
        }
}

/* Along one ray the harmonics are constant, so the radial integrals come first: for a <= b, the overlap at
 * [2 a][b] and the symmetrised energy at [2 a + 1][b]. Returns the point after the ray's last, or `end`. */
CR_INLINE int integrate_ray(const cr_cell_volume *volume, const cr_cell_functions *f, int first, int end,
                            double *sums) {
    const size_t radials = f->radials;
    double value[CR_CELL_MAX_RADIALS], action[CR_CELL_MAX_RADIALS];
    memset(sums, 0, sizeof *sums * 2 * radials * radials);
    int p = first;
    for (; p < end && volume->point[p].ray == volume->point[first].ray; p++) {
        cr_radials_at(&volume->point[p].stencil, f->radials, f->own.value, value);
        cr_radials_at(&volume->point[p].stencil, f->radials, f->partner.value, action);
        for (size_t a = 0; a < radials; a++) {
            const double u = volume->weight[p] * value[a], hu = volume->weight[p] * action[a];
            double *overlap = sums + 2 * a * radials, *energy = overlap + radials;
#pragma omp simd
            for (size_t b = a; b < radials; b++) {
                overlap[b] += u * value[b];
                energy[b] += 0.5 * (u * action[b] + hu * value[b]);
            }
        }
    }
    return p;
}

/* One thread's memory. The two matrices are filled on and above their diagonal blocks. */
typedef struct {
    double *matrix[2];          /* the overlap and the energy */
    double *radial, *y, *right; /* RAYS times: 2 x radials x radials, functions, functions */
} corner_sums;

CR_INLINE void add_rays(const cr_cell_functions *f, size_t rays, const corner_sums *sums) {
    const size_t n = f->size, radials = f->radials;
    for (size_t a = 0, row = 0; a < radials; row += 2 * f->l[a++] + 1)
        for (size_t which = 0; which < 2; which++) {
            for (size_t ray = 0; ray < rays; ray++) {
                const double *radial = sums->radial + ((ray * radials + a) * 2 + which) * radials;
                for (size_t b = a, i = ray * n + row; b < radials; b++)
                    for (int m = 0; m <= 2 * f->l[b]; m++, i++) sums->right[i] = radial[b] * sums->y[i];
            }
            cr_gemm('T', 'N', 2 * f->l[a] + 1, (int)(n - row), (int)rays, 1, sums->y + row, f->size, sums->right + row,
                    f->size, 1, sums->matrix[which] + row * (n + 1), f->size);
        }
}

CR_KERNEL static void add_corners(const cr_cell_volume *volume, const cr_cell_functions *f, int first, int end,
                                  const corner_sums *sums) {
    double ones[CR_CELL_MAX_RADIALS];
    for (int a = 0; a < f->radials; a++) ones[a] = 1;
    while (first < end) {
        size_t rays = 0;
        for (; rays < RAYS && first < end; rays++) {
            cr_times_harmonics(f, ones, volume->point[first].ray->y, sums->y + rays * f->size);
            first = integrate_ray(volume, f, first, end, sums->radial + rays * 2 * f->radials * f->radials);
        }
        add_rays(f, rays, sums);
    }
}

static cr_status add_volume(const cr_cell_space *space, const cr_cell_volume *volume, const cr_cell_functions *f, int c,
                            double *overlap, double *energy, cr_error *err) {
    CR_SCRATCH(scratch);
    const size_t n = f->size, threads = omp_get_max_threads();
    corner_sums *sums = CR_NEW(&scratch, corner_sums, threads);
    for (size_t t = 0; sums && t < threads; t++)
        sums[t] = (corner_sums){{CR_NEW(&scratch, double, n *n), CR_NEW(&scratch, double, n *n)},
                                CR_NEW(&scratch, double, (size_t)RAYS * 2 * f->radials * f->radials),
                                CR_NEW(&scratch, double, RAYS *n),
                                CR_NEW(&scratch, double, RAYS *n)};
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int first = volume->corners[c]; first < volume->first[c + 1]; first += BATCH)
        if (!cr_interrupted(err))
            add_corners(volume, f, first, cr_min(first + BATCH, volume->first[c + 1]), sums + omp_get_thread_num());
    for (size_t t = 0; t < threads; t++)
        for (size_t i = 0; i < n * n; i++) {
            const size_t upper = i / n <= i % n ? i : i % n * n + i / n;
            overlap[i] += sums[t].matrix[0][upper];
            energy[i] += sums[t].matrix[1][upper];
        }
    add_shells(space->cell + c, f, overlap, energy);
    cr_symmetrize(f->size, overlap);
    cr_symmetrize(f->size, energy);
    return cr_check_interrupt(err);
}

static int rows_of(const int *first, int c) { return first[c + 1] - first[c]; }

static void quarter(size_t n, double *block) {
    for (size_t i = 0; i < n; i++) block[i] /= 4;
}

/* X_i^T block X_j, or NULL for want of memory. */
static double *reduce(const cr_cell_pencil *pencil, int i, int j, const double *block, cr_arena *arena) {
    const int m = rows_of(pencil->first, i), n = rows_of(pencil->first, j);
    const int p = rows_of(pencil->reduced_first, i), q = rows_of(pencil->reduced_first, j);
    double *half = CR_NEW(arena, double, (size_t)m *q), *out = CR_NEW(arena, double, (size_t)p *q);
    if (!out) return NULL;
    cr_gemm('N', 'N', m, q, n, 1, block, n, pencil->orthonormal[j], q, 0, half, q);
    cr_gemm('T', 'N', p, q, m, 1, pencil->orthonormal[i], p, half, q, 0, out, q);
    return out;
}

static cr_status add_cell(const cr_cell_space *space, const cr_cell_volume *volume, const cr_cell_functions *f, int c,
                          cr_cell_pencil *pencil, cr_arena *arena, cr_error *err) {
    const size_t size = (size_t)f->size * f->size;
    double *energy = pencil->hamiltonian.site[c], *overlap = pencil->overlap.site[c] = CR_NEW(arena, double, size);
    pencil->orthonormal[c] = CR_NEW(arena, double, size);
    CR_TRY(cr_arena_check(arena, err));
    quarter(size, energy);
    CR_TRY(add_volume(space, volume, f, c, overlap, energy, err));
    int rank = 0;
    CR_TRY(cr_orthogonalizer(f->size, overlap, CR_CELL_DEPENDENCE, pencil->orthonormal[c], &rank, err));
    pencil->reduced_first[c + 1] = pencil->reduced_first[c] + rank;
    pencil->reduced.site[c] = reduce(pencil, c, c, energy, arena);
    return CR_OK;
}

cr_status cr_cell_pencil_new(const cr_cell_space *space, const cr_cell_volume *volume, const cr_cell_basis *basis,
                             double penalty, cr_cell_pencil **out, cr_error *err) {
    CR_SCRATCH(arena);
    cr_cell_pencil *pencil = CR_NEW(&arena, cr_cell_pencil, 1);
    CR_TRY(cr_arena_check(&arena, err));
    pencil->overlap.site = CR_NEW(&arena, double *, space->cells);
    pencil->orthonormal = CR_NEW(&arena, double *, space->cells);
    pencil->reduced.site = CR_NEW(&arena, double *, space->cells);
    pencil->reduced.forward = CR_NEW(&arena, double *, space->faces);
    cr_cell_rows(space, basis, pencil->first);
    CR_TRY(cr_surface_sums(space, basis, penalty, &arena, &pencil->hamiltonian, NULL, NULL, err));
    for (int c = 0; c < space->cells; c++) CR_TRY(add_cell(space, volume, basis->cell + c, c, pencil, &arena, err));
    for (size_t f = 0; f < (size_t)space->faces; f++) {
        const int i = space->side[2 * f].cell, j = space->side[2 * f + 1].cell;
        quarter((size_t)basis->cell[i].size * basis->cell[j].size, pencil->hamiltonian.forward[f]);
        pencil->reduced.forward[f] = reduce(pencil, i, j, pencil->hamiltonian.forward[f], &arena);
    }
    CR_TRY(cr_arena_check(&arena, err));
    pencil->arena = cr_arena_move(&arena);
    *out = pencil;
    return CR_OK;
}

void cr_cell_pencil_free(cr_cell_pencil *pencil) {
    if (pencil) cr_arena_release(&pencil->arena);
}

/* `vectors` has rows of length `stride`. */
static cr_status solve_at(const cr_cell_space *space, const cr_cell_pencil *pencil, const double k[3], int count,
                          double *energies, double complex *vectors, int stride) {
    const int n = pencil->reduced_first[space->cells];
    CR_SCRATCH(scratch);
    double complex *h = CR_NEW(&scratch, double complex, (size_t)n *(n + 1));
    double complex *z = CR_NEW(&scratch, double complex, (size_t)n *(count + 1));
    double *values = CR_NEW(&scratch, double, n);
    lapack_int *support = CR_NEW(&scratch, lapack_int, 2 * n), found = 0;
    if (!support) return CR_NO_MEMORY;
    /* LAPACK reads the transpose, and H(-k) is the transpose of H(k). */
    cr_assemble(space, pencil->reduced_first, &pencil->reduced, (const double[3]){-k[0], -k[1], -k[2]}, 2, (double *)h);
    if (LAPACKE_zheevr(LAPACK_COL_MAJOR, vectors ? 'V' : 'N', 'I', 'L', n, h, n, 0, 0, 1, count, 1e-14, &found, values,
                       z, n, support) ||
        found != count)
        return CR_NOT_CONVERGED;
    memcpy(energies, values, sizeof(double) * count);
    for (size_t i = 0; vectors && i < (size_t)n; i++)
        for (size_t j = 0; j < (size_t)count; j++) h[i * count + j] = z[j * n + i];
    for (int c = 0; vectors && c < space->cells; c++) {
        const int directions = rows_of(pencil->reduced_first, c);
        cr_gemm('N', 'N', rows_of(pencil->first, c), 2 * count, directions, 1, pencil->orthonormal[c], directions,
                (const double *)(h + (size_t)pencil->reduced_first[c] * count), 2 * count, 0,
                (double *)(vectors + (size_t)pencil->first[c] * stride), 2 * stride);
    }
    return CR_OK;
}

cr_status cr_cell_bands(const cr_cell_space *space, const cr_cell_pencil *pencil, int points, const double (*k)[3],
                        int count, double *energies, double complex *vectors, cr_error *err) {
    const int available = pencil->reduced_first[space->cells];
    if (count > available)
        return cr_fail(err, CR_INVALID, "%d levels are wanted of %d functions: raise lmax", count, available);
    int failure = CR_OK;
#pragma omp parallel for schedule(dynamic) reduction(max : failure) if (points > 1)
    for (int i = 0; i < points; i++) {
        const size_t at = (size_t)i * count;
        if (cr_interrupted(err)) continue;
        const int status =
            solve_at(space, pencil, k[i], count, energies + at, vectors ? vectors + at : NULL, points * count);
        failure = cr_max(failure, status);
    }
    if (failure == CR_NO_MEMORY) return cr_fail(err, CR_NO_MEMORY, "not enough memory for %d functions", available);
    if (failure)
        return cr_fail(err, CR_NOT_CONVERGED, "the cells' Hamiltonian has no eigenvalues: check the potential");
    return cr_check_interrupt(err);
}
