/* With the functions of energy e, Eq. (16) gives levels e + gap, where H a = 4 gap N a. A root is a zero of a gap. The
 * slope of the gap there is C - 1: near -1 at a true root and +1 at a spurious one. H has no poles, so the number of
 * negative gaps changes only at roots. A true and a spurious root in one interval cancel in that count, but show in
 * the tangents at its ends, and then the interval is halved. */
#include "cellular/roots.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "base/matrix.h"
#include "cellular/secular.h"

static const double SAME_ROOT = 1e-8; /* hartree */
static const double NEAR_MISS = 0.02; /* a gap that turns back within this of zero has lost a level */

typedef struct {
    const cr_cell_space *space;
    const cr_root_search *search;
    int size, order; /* of the basis, and of the matrices within the subspace */
    int width;       /* of a number: 2 in a crystal */
    cr_arena *arena;
    cr_root **roots;
} finder;

typedef struct {
    double energy;
    int negative;
    double *gap, *slope; /* ascending in the gap */
    double *rate, *norm; /* Re a*Da and a*Na */
    double *vector;      /* order x size: an eigenvector in each row */
} sample;

static sample blank_sample(const finder *f, bool vectors, cr_arena *arena) {
    const size_t n = f->order;
    sample s = {.gap = CR_NEW(arena, double, n), .slope = CR_NEW(arena, double, n)};
    s.rate = CR_NEW(arena, double, n);
    s.norm = CR_NEW(arena, double, n);
    s.vector = vectors ? CR_NEW(arena, double, n * f->size * f->width) : NULL;
    return s;
}

static void restrict_matrix(const finder *f, const double *matrix, double *work, double *out) {
    if (f->search->subspace) cr_restrict(f->size, f->order, matrix, f->search->subspace, work, out);
    else memcpy(out, matrix, sizeof *out * f->size * f->size * f->width);
}

/* Solves H a = value N a for the rows of `a`. A coarse net can leave N indefinite; any positive metric gives the same
 * roots, so then its diagonal is raised. `work` is 2 x size x size. */
static cr_status solve_pencil(const finder *f, const double *h, const double *norm, double *work, double *values,
                              double *a, cr_error *err) {
    const int n = f->order;
    CR_SCRATCH(scratch);
    /* OpenBLAS's complex kernels read a little past their matrices. */
    double *z = CR_NEW(&scratch, double, (size_t)n *(n + 1) * f->width);
    double *metric = CR_NEW(&scratch, double, (size_t)n *(n + 1) * f->width);
    CR_TRY(cr_arena_check(&scratch, err));
    int info = n + 1;
    for (int power = -12; power < 6 && info > n; power++) {
        restrict_matrix(f, h, work, z);
        restrict_matrix(f, norm, work, metric);
        for (size_t i = 0; i < (size_t)n; i++) metric[i * (n + 1) * f->width] += pow(10, power);
        info = f->width == 1 ? LAPACKE_dsygvd(LAPACK_COL_MAJOR, 1, 'V', 'L', n, z, n, metric, n, values)
                             : LAPACKE_zhegvd(LAPACK_COL_MAJOR, 1, 'V', 'L', n, (double complex *)z, n,
                                              (double complex *)metric, n, values);
    }
    if (info) return cr_fail(err, CR_INVALID, "the secular matrix has no eigenvalues: check the potential and the net");
    if (f->search->subspace) cr_gemm('N', 'T', n, f->size, n, 1, z, n, f->search->subspace, n, 0, a, f->size);
    else /* LAPACK has read the transposes, which are the conjugates */
        for (size_t i = 0; i < (size_t)n * n * f->width; i++) a[i] = i % f->width ? -z[i] : z[i];
    return CR_OK;
}

/* out[j] = Re a_j* M a_j */
static void expectations(const finder *f, const double *matrix, const double *a, double *work, double *out) {
    const int n = f->size;
    if (f->width == 1) cr_gemm('N', 'T', f->order, n, n, 1, a, n, matrix, n, 0, work, n);
    else
        cr_zgemm('N', 'T', f->order, n, n, 1, (const double complex *)a, n, (const double complex *)matrix, n, 0,
                 (double complex *)work, n);
    const size_t row = (size_t)n * f->width;
    for (size_t j = 0; j < (size_t)f->order; j++) out[j] = cr_dot(row, a + j * row, work + j * row);
}

/* H, D and N at one energy, end to end, and how fast each function's norm grows with the energy. */
static cr_status matrices_at(const finder *f, double energy, double *matrices, double *growth, cr_error *err) {
    cr_cell_basis *basis = NULL;
    CR_TRY(cr_cell_waves(f->space, f->search->potential, energy, CR_PARTNER_DOT, &basis, err));
    CR_SCRATCH(scratch);
    cr_cell_blocks blocks[3];
    const cr_status status =
        cr_surface_sums(f->space, basis, f->search->penalty, &scratch, blocks, blocks + 1, blocks + 2, err);
    int first[CR_CELL_MAX_COUNT + 1];
    cr_cell_rows(f->space, basis, first);
    for (size_t m = 0; m < 3 && status == CR_OK; m++)
        cr_assemble(f->space, first, blocks + m, f->search->k, f->width, matrices + m * f->size * f->size * f->width);
    for (int i = 0; i < f->size; i++)
        growth[i] = basis->cell[i / f->space->harmonics].growth[(int)sqrt(i % f->space->harmonics)];
    cr_cell_basis_free(basis);
    return status;
}

static cr_status take_sample(const finder *f, double energy, sample *s, cr_error *err) {
    const size_t m = f->order, row = (size_t)f->size * f->width, square = row * f->size;
    CR_SCRATCH(scratch);
    double *h = CR_NEW(&scratch, double, 5 * square), *growth = CR_NEW(&scratch, double, f->size);
    double *a = s->vector ? s->vector : CR_NEW(&scratch, double, m *row);
    CR_TRY(cr_arena_check(&scratch, err));
    double *d = h + square, *norm = d + square, *work = norm + square;
    CR_TRY(matrices_at(f, energy, h, growth, err));
    CR_TRY(solve_pencil(f, h, norm, work, s->gap, a, err));
    if (s->vector) { /* only a root needs them */
        expectations(f, d, a, work, s->rate);
        expectations(f, norm, a, work, s->norm);
    }
    for (size_t i = 0; i < (size_t)f->size; i++) cr_axpy(row, -growth[i], h + i * row, d + i * row); /* from dN/de */
    expectations(f, d, a, work, s->slope);
    s->energy = energy;
    s->negative = 0;
    for (size_t j = 0; j < m; j++) {
        s->gap[j] /= 4;
        s->negative += s->gap[j] < 0;
    }
    return CR_OK;
}

static cr_status record(const finder *f, cr_root found, const sample *s, int branch, cr_error *err) {
    cr_status status = CR_OK;
#pragma omp critical(cellular_roots)
    {
        cr_root *root = CR_COPY(f->arena, cr_root, &found, 1), **place = f->roots;
        const size_t row = (size_t)f->size * f->width;
        double *vector = s ? CR_NEW(f->arena, double, row) : NULL;
        status = cr_arena_check(f->arena, err);
        if (status == CR_OK) {
            if (s) cr_axpy(row, 1 / sqrt(fabs(s->rate[branch])), s->vector + branch * row, vector);
            while (*place && (*place)->energy <= found.energy) place = &(*place)->next;
            root->vector = vector;
            root->next = *place;
            *place = root;
        }
    }
    return status;
}

/* Newton's method on one branch, kept inside its bracket. `s` may hold a sample, and is left at the root. */
static cr_status refine(const finder *f, const sample *left, const sample *right, int branch, sample *s,
                        cr_error *err) {
    double low = left->energy, high = right->energy;
    const bool falling = left->gap[branch] >= 0;
    const double chord = low + (high - low) * left->gap[branch] / (left->gap[branch] - right->gap[branch]);
    if (isnan(s->energy)) CR_TRY(take_sample(f, chord, s, err));
    for (int turn = 0; turn < 100; turn++) {
        const double step = -s->gap[branch] / s->slope[branch];
        if (fabs(step) < SAME_ROOT || high - low < 1e-3 * SAME_ROOT) {
            const cr_root root = {falling ? CR_ROOT_FALLING : CR_ROOT_SPURIOUS,
                                  s->energy + (fabs(step) < SAME_ROOT ? step : 0),
                                  1 + s->rate[branch] / s->norm[branch], NULL, NULL};
            return record(f, root, s, branch, err);
        }
        if ((s->gap[branch] >= 0) == falling) low = s->energy;
        else high = s->energy;
        const double next = s->energy + step;
        CR_TRY(take_sample(f, next > low && next < high && turn < 20 ? next : (low + high) / 2, s, err));
    }
    return cr_fail(err, CR_NOT_CONVERGED, "a root near %g hartree did not converge: use a finer net", s->energy);
}

/* How many tangents reach zero within `reach` of a sample, falling and rising with the energy. */
static void count_crossings(const finder *f, const sample *s, double reach, int crossings[2]) {
    int count[2] = {0, 0};
    for (int j = 0; j < f->order; j++)
        if ((s->gap[j] < 0) != (s->gap[j] + reach * s->slope[j] < 0)) count[s->slope[j] > 0]++;
    for (int rising = 0; rising < 2; rising++)
        if (count[rising] > crossings[rising]) crossings[rising] = count[rising];
}

/* Whether the change in the count accounts for all that the tangents foretell. */
static bool is_resolved(const finder *f, const sample *left, const sample *right) {
    const double width = right->energy - left->energy;
    const int change = right->negative - left->negative;
    int sure[2] = {0, 0}, likely[2] = {0, 0};
    count_crossings(f, left, width, sure);
    count_crossings(f, right, -width, sure);
    count_crossings(f, left, 1.5 * width, likely);
    count_crossings(f, right, -1.5 * width, likely);
    if (width < SAME_ROOT) return true;
    if (change == 0) return !sure[0] && !sure[1] && !(likely[0] && likely[1]);
    return !likely[change > 0];
}

static cr_status note_near_miss(const finder *f, const sample *left, const sample *right, cr_error *err) {
    for (int j = left->negative - 1; j <= left->negative; j++) {
        if (j < 0 || j >= f->order) continue;
        const double side = j == left->negative ? 1 : -1, a = side * left->slope[j], b = side * right->slope[j];
        if (!(a < 0 && b > 0 && fmin(fabs(left->gap[j]), fabs(right->gap[j])) < NEAR_MISS)) continue;
        const double energy = left->energy + (right->energy - left->energy) * a / (a - b);
        CR_TRY(record(f, (cr_root){CR_ROOT_MERGED, energy, 1, NULL, NULL}, NULL, 0, err));
    }
    return CR_OK;
}

/* NOLINTNEXTLINE(misc-no-recursion): at most log2(width / SAME_ROOT) deep */
static cr_status scan(const finder *f, const sample *left, const sample *right, cr_error *err) {
    CR_SCRATCH(scratch);
    const bool resolved = is_resolved(f, left, right);
    sample s = blank_sample(f, resolved, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
    if (!resolved) {
        CR_TRY(take_sample(f, (left->energy + right->energy) / 2, &s, err));
        CR_TRY(scan(f, left, &s, err));
        return scan(f, &s, right, err);
    }
    s.energy = NAN;
    for (int j = left->negative; j < right->negative; j++) CR_TRY(refine(f, left, right, j, &s, err));
    for (int j = right->negative; j < left->negative && f->search->spurious; j++)
        CR_TRY(refine(f, left, right, j, &s, err));
    return left->negative == right->negative ? note_near_miss(f, left, right, err) : CR_OK;
}

/* First the samples on the mesh, then the intervals between them, each shared among the threads. */
static cr_status sweep(const finder *f, sample *samples, bool intervals, cr_error *err) {
    cr_status status = CR_OK;
    const cr_error fresh = *err;
#pragma omp parallel for schedule(dynamic)
    for (int i = intervals; i < f->search->energies; i++) {
        cr_error own = fresh;
        const cr_status outcome = cr_interrupted(&own) ? cr_check_interrupt(&own)
                                  : intervals          ? scan(f, samples + i - 1, samples + i, &own)
                                                       : take_sample(f, f->search->energy[i], samples + i, &own);
#pragma omp critical(cellular_failure)
        if (outcome != CR_OK && status == CR_OK) {
            status = outcome;
            *err = own;
        }
    }
    return status;
}

cr_status cr_cell_roots(const cr_cell_space *space, const cr_root_search *search, cr_arena *arena, cr_root **roots,
                        cr_error *err) {
    CR_SCRATCH(scratch);
    const int size = space->cells * space->harmonics;
    finder f = {space, search, size, search->subspace ? search->columns : size, space->periodic ? 2 : 1, arena, roots};
    sample *samples = CR_NEW(&scratch, sample, search->energies);
    for (int i = 0; samples && i < search->energies; i++) samples[i] = blank_sample(&f, false, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
    *roots = NULL;
    CR_TRY(sweep(&f, samples, false, err));
    return sweep(&f, samples, true, err);
}
