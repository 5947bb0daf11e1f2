#include "sphere/waves.h"

#include "base/simd.h"
#include "math/gaunt.h"
#include "math/harmonics.h"

enum { LMAX = 8, MOST_FUNCTIONS = 10000, MOST_HARMONICS = (CR_SPHERE_LMAX + 1) * (CR_SPHERE_LMAX + 1) };

/* The Gaunt number of partners ma and mb, counted from 0, with the harmonic lm. */
typedef struct {
    int ma, mb, lm;
    double value;
} coupling;

struct cr_waves {
    const cr_sphere *sphere;
    int count, size;
    int *l, *first;
    coupling *couplings;
    int start[LMAX + 1][LMAX + 1], end[LMAX + 1][LMAX + 1]; /* those of one pair of degrees */
    cr_arena arena;
};

static void group_couplings(cr_waves *waves, const cr_gaunt_table *gaunt) {
    for (int k = 0; k < gaunt->count; k++) waves->end[gaunt->terms[k].la][gaunt->terms[k].lb]++;
    for (int la = 0, total = 0; la <= LMAX; la++)
        for (int lb = 0; lb <= LMAX; lb++) {
            waves->start[la][lb] = total;
            total += waves->end[la][lb];
            waves->end[la][lb] = waves->start[la][lb];
        }
    for (const cr_gaunt_term *t = gaunt->terms; t < gaunt->terms + gaunt->count; t++)
        waves->couplings[waves->end[t->la][t->lb]++] =
            (coupling){t->a - t->la * t->la, t->b - t->lb * t->lb, t->c, t->value};
}

cr_status cr_waves_new(const cr_sphere *sphere, int count, const int *l, cr_waves **out, cr_error *err) {
    if (count < 1 || count > MOST_FUNCTIONS)
        return cr_fail(err, CR_INVALID, "a sphere takes 1 to %d radial functions, not %d", MOST_FUNCTIONS, count);
    CR_SCRATCH(arena);
    cr_waves *waves = CR_NEW(&arena, cr_waves, 1);
    int *own_l = CR_COPY(&arena, int, l, count), *first = CR_NEW(&arena, int, count), lmax = 0;
    CR_TRY(cr_arena_check(&arena, err));
    *waves = (cr_waves){.sphere = sphere, .count = count, .l = own_l, .first = first};
    for (int a = 0; a < count; a++) {
        if (l[a] < 0 || l[a] > LMAX) return cr_fail(err, CR_INVALID, "a wave needs l from 0 to %d, not %d", LMAX, l[a]);
        first[a] = waves->size;
        waves->size += 2 * l[a] + 1;
        lmax = cr_max(lmax, l[a]);
    }
    cr_gaunt_table *gaunt = NULL;
    CR_TRY(cr_gaunt_table_new(lmax, lmax, sphere->lmax, &gaunt, err));
    waves->couplings = CR_NEW(&arena, coupling, gaunt->count);
    if (waves->couplings) group_couplings(waves, gaunt);
    cr_gaunt_table_free(gaunt);
    CR_TRY(cr_arena_check(&arena, err));
    waves->arena = cr_arena_move(&arena);
    *out = waves;
    return CR_OK;
}

void cr_waves_free(cr_waves *waves) {
    if (waves) cr_arena_release(&waves->arena);
}

int cr_waves_size(const cr_waves *waves) { return waves->size; }

/* The L in the product of waves a and b are lowest, lowest + 2, ... up to highest. */
CR_INLINE int lowest(const cr_waves *waves, int a, int b) { return __builtin_abs(waves->l[a] - waves->l[b]); }
CR_INLINE int highest(const cr_waves *waves, int a, int b) {
    return cr_min(waves->l[a] + waves->l[b], waves->sphere->lmax);
}

CR_KERNEL static void add_pair_density(const cr_waves *waves, int a, int b, const double *radial, const double *D,
                                       double *density) {
    const size_t n = waves->sphere->points, size = waves->size;
    const int la = waves->l[a], lb = waves->l[b];
    const double *block = D + waves->first[a] * size + waves->first[b], *u = radial + a * n, *v = radial + b * n;
    double amplitude[MOST_HARMONICS];
    for (int lm = 0; lm < waves->sphere->harmonics; lm++) amplitude[lm] = 0;
    for (int k = waves->start[la][lb]; k < waves->end[la][lb]; k++) {
        const coupling *c = waves->couplings + k;
        amplitude[c->lm] += c->value * block[c->ma * size + c->mb];
    }
    for (int l = lowest(waves, a, b); l <= highest(waves, a, b); l += 2)
        for (int lm = l * l; lm < cr_lm_count(l); lm++) {
            const double factor = (a == b ? 1 : 2) * amplitude[lm];
#pragma omp simd
            for (size_t i = 0; i < n; i++) density[lm * n + i] += factor * u[i] * v[i];
        }
}

void cr_waves_density(const cr_waves *waves, const double *radial, const double *D, double *density) {
    for (int k = 0; k < waves->sphere->harmonics * waves->sphere->points; k++) density[k] = 0;
    for (int a = 0; a < waves->count; a++)
        for (int b = 0; b <= a; b++) add_pair_density(waves, a, b, radial, D, density);
}

CR_KERNEL static void add_pair_potential(const cr_waves *waves, int a, int b, const double *radial,
                                         const double *potential, double factor, double *M) {
    const size_t n = waves->sphere->points, size = waves->size;
    const int la = waves->l[a], lb = waves->l[b];
    double product[CR_SPHERE_MAX_POINTS], integral[MOST_HARMONICS];
#pragma omp simd
    for (size_t i = 0; i < n; i++)
        product[i] = factor * waves->sphere->weight[i] * radial[a * n + i] * radial[b * n + i];
    for (int l = lowest(waves, a, b); l <= highest(waves, a, b); l += 2)
        for (int lm = l * l; lm < cr_lm_count(l); lm++) {
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (size_t i = 0; i < n; i++) sum += product[i] * potential[lm * n + i];
            integral[lm] = sum;
        }
    for (int k = waves->start[la][lb]; k < waves->end[la][lb]; k++) {
        const coupling *c = waves->couplings + k;
        const size_t row = waves->first[a] + c->ma, column = waves->first[b] + c->mb;
        M[row * size + column] += c->value * integral[c->lm];
        if (a != b) M[column * size + row] += c->value * integral[c->lm];
    }
}

void cr_waves_add_potential(const cr_waves *waves, const double *radial, const double *potential, double factor,
                            double *M) {
    for (int a = 0; a < waves->count; a++)
        for (int b = 0; b <= a; b++) add_pair_potential(waves, a, b, radial, potential, factor, M);
}

/* Adds the integrals of `weighted` times each radial function of a's degree to the rows of a. */
static void add_spherical_row(const cr_waves *waves, int a, const double *weighted, const double *radial, double *M) {
    const size_t n = waves->sphere->points, size = waves->size;
    for (int b = 0; b < waves->count; b++) {
        if (waves->l[b] != waves->l[a]) continue;
        double integral = 0;
        for (size_t i = 0; i < n; i++) integral += weighted[i] * radial[b * n + i];
        for (int m = 0; m <= 2 * waves->l[a]; m++) M[(waves->first[a] + m) * size + waves->first[b] + m] += integral;
    }
}

void cr_waves_add_overlap(const cr_waves *waves, const double *radial, double factor, double *M) {
    const int n = waves->sphere->points;
    double weighted[CR_SPHERE_MAX_POINTS];
    for (int a = 0; a < waves->count; a++) {
        for (int i = 0; i < n; i++) weighted[i] = factor * waves->sphere->weight[i] * radial[a * n + i];
        add_spherical_row(waves, a, weighted, radial, M);
    }
}

void cr_waves_add_kinetic(const cr_waves *waves, const double *radial, double factor, double *M) {
    const cr_sphere *sphere = waves->sphere;
    const size_t n = sphere->points;
    double weighted[CR_SPHERE_MAX_POINTS];
    for (int a = 0; a < waves->count; a++) {
        const double *u = radial + a * n, barrier = waves->l[a] * (waves->l[a] + 1);
        for (size_t i = 0; i < n; i++)
            weighted[i] = factor / 2 * sphere->weight[i] * barrier * u[i] / (sphere->r[i] * sphere->r[i]);
        for (size_t i = 0; i < n; i++) {
            const double *row = sphere->slope + i * n;
            double slope = 0;
            for (size_t j = 0; j < n; j++) slope += row[j] * u[j];
            for (size_t j = 0; j < n; j++) weighted[j] += factor / 2 * sphere->weight[i] * slope * row[j];
        }
        add_spherical_row(waves, a, weighted, radial, M);
    }
}
