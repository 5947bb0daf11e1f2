/* Gaussians on a block of points. Each is f(r^2) S with a solid harmonic S, so its gradient is
 * f grad S + f1 S r, where f1 = 2 df/d(r^2). Declared in basis.h. */
#include <string.h>

#include "base/simd.h"
#include "gaussian/basis.h"
#include "math/harmonics.h"

enum { HARMONICS = (CR_SHELL_LMAX + 1) * (CR_SHELL_LMAX + 1) };

typedef double row[CR_BLOCK];

/* The block as one centre sees it. */
typedef struct {
    row r[3], square;
    double nearest, farthest; /* squared distances */
    int lmax;                 /* of the harmonics so far */
    row harmonics[HARMONICS];
    row along, harmonics_along[HARMONICS]; /* the direction's product with r, and with the harmonics' gradients */
} view;

typedef struct {
    cr_harmonic_slope of[HARMONICS][3];
    int lmax;
} slope_table;

CR_INLINE void look_from(const double center[3], const cr_block *block, view *v) {
    double nearest = INFINITY, farthest = 0;
#pragma omp simd reduction(min : nearest) reduction(max : farthest)
    for (int p = 0; p < CR_BLOCK; p++) {
        const double x = block->x[p] - center[0], y = block->y[p] - center[1], z = block->z[p] - center[2];
        const double square = x * x + y * y + z * z;
        v->r[0][p] = x;
        v->r[1][p] = y;
        v->r[2][p] = z;
        v->square[p] = square;
        nearest = square < nearest ? square : nearest;
        farthest = square > farthest ? square : farthest;
    }
    v->nearest = nearest;
    v->farthest = farthest;
    v->lmax = -1;
}

/* Primitive i's largest size on the block, roughly. */
CR_INLINE double primitive_height(const cr_shell *shell, int i, const view *v) {
    const double a = shell->exponents[i];
    if (a * v->nearest > 80) return 0;
    const double crest = 0.5 * shell->l / a;
    const double square = crest < v->nearest ? v->nearest : crest > v->farthest ? v->farthest : crest, r = sqrt(square);
    double height = 0.5 * fabs(shell->coefficients[i]) * exp(-a * square);
    for (int l = 0; l < shell->l; l++) height *= r;
    return height;
}

CR_INLINE double shell_height(const cr_shell *shell, const view *v) {
    double height = 0;
    for (int i = 0; i < shell->primitive_count; i++) height += primitive_height(shell, i, v);
    return height;
}

/* f and its first `derivatives` with respect to r^2 / 2. */
CR_INLINE void radial_part(const cr_shell *shell, const view *v, double least, int derivatives, row *f) {
    memset(f, 0, sizeof(row) * (derivatives + 1));
    for (int i = 0; i < shell->primitive_count; i++) {
        const double a = shell->exponents[i];
        if (a * v->nearest > 10 && primitive_height(shell, i, v) <= 1e-3 * least) continue;
        row e;
#pragma omp simd
        for (int p = 0; p < CR_BLOCK; p++) e[p] = a * v->square[p] < 200 ? -a * v->square[p] : -200;
#pragma omp simd
        for (int p = 0; p < CR_BLOCK; p++) e[p] = exp(e[p]);
        double c = shell->coefficients[i];
        for (int d = 0; d <= derivatives; d++, c *= -2 * a) {
#pragma omp simd
            for (int p = 0; p < CR_BLOCK; p++) f[d][p] += c * e[p];
        }
    }
}

CR_INLINE void put_gradient(const view *v, int lm, const cr_harmonic_slope *slopes, const row *f, cr_field out) {
    const double *s = v->harmonics[lm];
#pragma omp simd
    for (int p = 0; p < CR_BLOCK; p++) out[0][p] = f[0][p] * s[p];
    for (int x = 0; x < 3; x++) {
        const double *a = v->harmonics[slopes[x].lm[0]], *b = v->harmonics[slopes[x].lm[1]];
        const double wa = slopes[x].weight[0], wb = slopes[x].weight[1];
#pragma omp simd
        for (int p = 0; p < CR_BLOCK; p++)
            out[x + 1][p] = f[0][p] * (wa * a[p] + wb * b[p]) + f[1][p] * s[p] * v->r[x][p];
    }
}

/* The derivative of what put_gradient writes, along g. */
CR_INLINE void put_curvature(const view *v, int lm, const cr_harmonic_slope *slopes, const row *f, const cr_field g,
                             cr_field out) {
    const double *s = v->harmonics[lm], *ds = v->harmonics_along[lm];
    row radial, across, turn;
#pragma omp simd
    for (int p = 0; p < CR_BLOCK; p++) {
        turn[p] = f[1][p] * v->along[p];
        across[p] = f[1][p] * s[p];
        radial[p] = f[1][p] * ds[p] + f[2][p] * v->along[p] * s[p];
        out[0][p] = f[0][p] * ds[p] + turn[p] * s[p];
    }
    for (int x = 0; x < 3; x++) {
        const int i = slopes[x].lm[0], j = slopes[x].lm[1];
        const double wi = slopes[x].weight[0], wj = slopes[x].weight[1];
#pragma omp simd
        for (int p = 0; p < CR_BLOCK; p++)
            out[x + 1][p] = f[0][p] * (wi * v->harmonics_along[i][p] + wj * v->harmonics_along[j][p]) +
                            turn[p] * (wi * v->harmonics[i][p] + wj * v->harmonics[j][p]) + radial[p] * v->r[x][p] +
                            across[p] * g[x + 1][p];
    }
}

CR_INLINE void differentiate_along(view *v, const slope_table *slopes, const cr_field g) {
#pragma omp simd
    for (int p = 0; p < CR_BLOCK; p++) v->along[p] = g[1][p] * v->r[0][p] + g[2][p] * v->r[1][p] + g[3][p] * v->r[2][p];
    for (int lm = 0; lm < cr_lm_count(v->lmax); lm++) {
        memset(v->harmonics_along[lm], 0, sizeof(row));
        for (int x = 0; x < 3; x++) {
            const cr_harmonic_slope s = slopes->of[lm][x];
#pragma omp simd
            for (int p = 0; p < CR_BLOCK; p++)
                v->harmonics_along[lm][p] +=
                    g[x + 1][p] * (s.weight[0] * v->harmonics[s.lm[0]][p] + s.weight[1] * v->harmonics[s.lm[1]][p]);
        }
    }
}

CR_INLINE void extend_harmonics(view *v, int lmax, slope_table *slopes, const cr_field direction) {
    if (lmax <= v->lmax) return;
    v->lmax = lmax;
    cr_solid_harmonics_batch(lmax, CR_BLOCK, v->r[0], v->r[1], v->r[2], *v->harmonics, CR_BLOCK);
    while (slopes->lmax < lmax) {
        const int l = ++slopes->lmax;
        for (int m = -l; m <= l; m++)
            for (int x = 0; x < 3; x++) slopes->of[cr_lm(l, m)][x] = cr_solid_harmonic_slope(l, m, x);
    }
    if (direction) differentiate_along(v, slopes, direction);
}

CR_INLINE void put_shell(const cr_shell *shell, const view *v, const slope_table *slopes, double least,
                         cr_derivatives derivatives, const cr_field direction, cr_field *out) {
    row f[3];
    radial_part(shell, v, least, derivatives, f);
    for (int lm = shell->l * shell->l; lm < cr_lm_count(shell->l); lm++, out++) {
        if (derivatives == CR_GRADIENTS) put_gradient(v, lm, slopes->of[lm], f, *out);
        else if (derivatives == CR_CURVATURE) put_curvature(v, lm, slopes->of[lm], f, direction, *out);
        else {
#pragma omp simd
            for (int p = 0; p < CR_BLOCK; p++) (*out)[0][p] = f[0][p] * v->harmonics[lm][p];
        }
    }
}

static bool same_center(const cr_shell *a, const cr_shell *b) {
    return a->center[0] == b->center[0] && a->center[1] == b->center[1] && a->center[2] == b->center[2];
}

/* A function counts if its product with the tallest one can integrate to more than the cutoff. */
CR_INLINE double least_height(const cr_gaussian_basis *basis, const cr_block *block, double cutoff, view *v) {
    if (cutoff == 0) return 0;
    double volume = 1e-300, tallest = 1e-100;
    for (int p = 0; p < CR_BLOCK; p++) volume += fabs(block->weight[p]);
    for (const cr_shell *shell = basis->shells; shell < basis->shells + basis->shell_count; shell++) {
        if (shell == basis->shells || !same_center(shell, shell - 1)) look_from(shell->center, block, v);
        if (shell->l < 2) tallest = fmax(tallest, shell_height(shell, v));
    }
    /* Near a nucleus the volume is tiny but the potential deep, so the threshold has a ceiling. */
    return fmin(cutoff / (volume * tallest), sqrt(cutoff));
}

CR_KERNEL int cr_gaussian_values(const void *self, const cr_block *block, double cutoff, cr_derivatives derivatives,
                                 const cr_field direction, int *which, cr_field *values) {
    const cr_gaussian_basis *basis = self;
    const cr_shell *end = basis->shells + basis->shell_count;
    view v __attribute__((aligned(64)));
    slope_table slopes;
    slopes.lmax = -1;
    const double least = least_height(basis, block, cutoff, &v);
    int count = 0;
    for (const cr_shell *shell = basis->shells; shell < end; shell++) {
        if (shell == basis->shells || !same_center(shell, shell - 1)) look_from(shell->center, block, &v);
        if (!(shell_height(shell, &v) > least)) continue;
        extend_harmonics(&v, shell->l, &slopes, derivatives == CR_CURVATURE ? direction : NULL);
        put_shell(shell, &v, &slopes, least, derivatives, direction, values + count);
        for (int m = 0; m <= 2 * shell->l; m++) which[count++] = shell->first + m;
    }
    return count;
}
