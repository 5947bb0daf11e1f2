#include "asw/basis.h"

#include <math.h>

#include "base/simd.h"
#include "math/harmonics.h"
#include "math/structure_constants.h"

static cr_status check_layout(const cr_asw_layout *layout, cr_error *err) {
    for (const cr_asw_class *c = layout->classes; c < layout->classes + layout->class_count; c++)
        if (c->lmax < 0 || c->lmax > CR_ASW_LMAX || !(c->radius > 0.01 && c->radius < 100))
            return cr_fail(err, CR_INVALID,
                           "a sphere has lmax = %d and radius %g: they must be at most %d, and from 0.01 to 100 bohr",
                           c->lmax, c->radius, CR_ASW_LMAX);
    if (!(fabs(layout->e) >= 1e-6 && fabs(layout->e) <= 10))
        return cr_fail(err, CR_INVALID, "kappa2 is %g: it must be small, but not zero", layout->e / 2);
    for (int i = 0; i < layout->site_count; i++) {
        const int class = layout->site_classes[i], partner = layout->inversion ? layout->inversion[i] : i;
        if (class < 0 || class >= layout->class_count || partner < 0 || partner >= layout->site_count ||
            layout->site_classes[partner] != class || (layout->inversion && layout->inversion[partner] != i))
            return cr_fail(err, CR_INVALID, "site %d has no class, or no equivalent partner under inversion", i + 1);
    }
    return CR_OK;
}

static void fill_channels(const cr_asw_layout *layout, const int *first_channel, cr_asw_basis *basis) {
    for (int c = 0; c < layout->class_count; c++) {
        const int top = layout->classes[c].lmax + 1;
        cr_hankel_products smooth[CR_ASW_LMAX + 2];
        cr_hankel_integrals(layout->e, layout->classes[c].radius, top, smooth);
        for (int l = 0; l <= top; l++)
            basis->channels[first_channel[c] + l] = (cr_asw_channel){l, top - l, 0, smooth[l]};
    }
}

static void fill_functions(const cr_asw_layout *layout, const int *first_channel, int i, cr_asw_basis *basis) {
    const struct cr_asw_site site = basis->sites[i],
                             partner = basis->sites[layout->inversion ? layout->inversion[i] : i];
    const int class = layout->site_classes[i];
    for (int l = 0; l <= site.lmax + 1; l++) {
        const int channel = first_channel[class] + l;
        basis->channels[channel].volume += pow(layout->classes[class].radius, 3);
        for (int lm = l * l; lm < (l + 1) * (l + 1); lm++) {
            const int row = site.first_row + lm;
            basis->rows[row] = (cr_asw_function){channel, partner.first_row + lm, row};
            if (l <= site.lmax)
                basis->columns[site.first_column + lm] = (cr_asw_function){channel, partner.first_column + lm, row};
        }
    }
}

static cr_status build(const cr_asw_layout *layout, cr_asw_basis *basis, cr_error *err) {
    int *first_channel = CR_NEW(&basis->arena, int, layout->class_count);
    basis->sites = CR_NEW(&basis->arena, struct cr_asw_site, layout->site_count);
    CR_TRY(cr_arena_check(&basis->arena, err));
    bool used[CR_ASW_LMAX + 1] = {false};
    for (int c = 0; c < layout->class_count; c++) {
        first_channel[c] = basis->channel_count;
        basis->channel_count += layout->classes[c].lmax + 2;
    }
    for (int i = 0; i < layout->site_count; i++) {
        const int lmax = layout->classes[layout->site_classes[i]].lmax;
        basis->sites[i] = (struct cr_asw_site){lmax, basis->row_count, basis->column_count};
        basis->row_count += cr_lm_count(lmax + 1);
        basis->column_count += cr_lm_count(lmax);
        basis->lmax = cr_max(basis->lmax, lmax);
        used[lmax] = true;
    }
    basis->channels = CR_NEW(&basis->arena, cr_asw_channel, basis->channel_count);
    basis->rows = CR_NEW(&basis->arena, cr_asw_function, basis->row_count);
    basis->columns = CR_NEW(&basis->arena, cr_asw_function, basis->column_count);
    CR_TRY(cr_arena_check(&basis->arena, err));
    fill_channels(layout, first_channel, basis);
    for (int i = 0; i < layout->site_count; i++) fill_functions(layout, first_channel, i, basis);
    for (int a = 0; a <= CR_ASW_LMAX; a++)
        for (int b = 0; b <= CR_ASW_LMAX; b++)
            if (used[a] && used[b]) CR_TRY(cr_gaunt_table_new(a + 1, b, a + b + 1, &basis->gaunt[a][b], err));
    return CR_OK;
}

cr_status cr_asw_basis_new(const cr_asw_layout *layout, cr_asw_basis **out, cr_error *err) {
    CR_TRY(check_layout(layout, err));
    CR_SCRATCH(arena);
    cr_asw_basis *basis = CR_NEW(&arena, cr_asw_basis, 1);
    CR_TRY(cr_arena_check(&arena, err));
    *basis = (cr_asw_basis){.arena = cr_arena_move(&arena),
                            .site_count = layout->site_count,
                            .width = layout->inversion ? 1 : 2,
                            .e = layout->e,
                            .volume = layout->volume};
    const cr_status status = build(layout, basis, err);
    if (status == CR_OK) *out = basis;
    else cr_asw_basis_free(basis);
    return status;
}

void cr_asw_basis_free(cr_asw_basis *basis) {
    if (!basis) return;
    for (int a = 0; a <= CR_ASW_LMAX; a++)
        for (int b = 0; b <= CR_ASW_LMAX; b++) cr_gaunt_table_free(basis->gaunt[a][b]);
    cr_arena_release(&basis->arena);
}

static double scale_of(const cr_asw_basis *basis, const cr_lattice_sums *sums) {
    return cbrt(basis->volume / cr_lattice_sums_describe(sums).volume);
}

cr_status cr_asw_check_sums(const cr_asw_basis *basis, const cr_lattice_sums *sums, cr_error *err) {
    const cr_lattice_sums_shape shape = cr_lattice_sums_describe(sums);
    const double scale = scale_of(basis, sums);
    if (shape.sites == basis->site_count && shape.lmax > 2 * basis->lmax && shape.e == basis->e &&
        fabs(scale * scale - 1) <= CR_LATTICE_SUMS_RANGE)
        return CR_OK;
    return cr_fail(err, CR_INVALID, "these lattice sums belong to another crystal or basis");
}

/* B_ab becomes i^(lb - la) B_ab. Inversion then acts as complex conjugation. */
static void apply_phases(const cr_asw_basis *basis, double complex *b) {
    for (int row = 0; row < basis->row_count; row++) {
        const int la = basis->channels[basis->rows[row].channel].l;
        for (int column = 0; column < basis->column_count; column++, b++) {
            const int turns = (basis->channels[basis->columns[column].channel].l - la + 8) % 4;
            const double complex z = turns % 2 ? CMPLX(-cimag(*b), creal(*b)) : *b;
            *b = turns < 2 ? z : -z;
        }
    }
}

/* (u, v) becomes (u + v, sign i (u - v)) / sqrt 2. */
static void combine(double complex *u, double complex *v, double sign) {
    const double complex sum = *u + *v, difference = *u - *v;
    *u = M_SQRT1_2 * sum;
    *v = sign * M_SQRT1_2 * CMPLX(-cimag(difference), creal(difference));
}

static void make_real(const cr_asw_basis *basis, double *b) {
    const size_t rows = basis->row_count, n = basis->column_count;
    double complex *z = (double complex *)b;
    for (size_t row = 0; row < rows; row++) {
        const size_t other = basis->rows[row].partner;
        for (size_t j = 0; j < n; j++)
            if ((size_t)basis->columns[j].partner > j)
                combine(&z[row * n + j], &z[row * n + basis->columns[j].partner], 1);
        for (size_t j = 0; j < n && other < row; j++) combine(&z[other * n + j], &z[row * n + j], -1);
    }
    for (size_t k = 0; k < rows * n; k++) b[k] = b[2 * k];
}

void cr_asw_structure_constants(const cr_asw_basis *basis, const cr_lattice_sums *sums, int point, double *b,
                                double *b_dot) {
    enum { MOST = (CR_LATTICE_SUMS_LMAX + 1) * (CR_LATTICE_SUMS_LMAX + 1) };
    const double scale = scale_of(basis, sums);
    double complex d[MOST], d_dot[MOST];
    for (int i = 0; i < basis->site_count; i++)
        for (int j = 0; j < basis->site_count; j++) {
            const size_t block = (size_t)basis->sites[i].first_row * basis->column_count + basis->sites[j].first_column;
            cr_lattice_sums_at(sums, scale, point, i, j, d, d_dot);
            cr_bloch_structure_constants(basis->gaunt[basis->sites[i].lmax][basis->sites[j].lmax], basis->e, d, d_dot,
                                         (double complex *)b + block, (double complex *)b_dot + block,
                                         basis->column_count);
        }
    for (int k = 0; k < 2; k++) {
        apply_phases(basis, (double complex *)(k ? b_dot : b));
        if (basis->width == 1) make_real(basis, k ? b_dot : b);
    }
}
