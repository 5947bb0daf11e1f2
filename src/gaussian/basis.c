#include "gaussian/basis.h"

#include <math.h>

#include "base/simd.h"
#include "base/vector.h"

static cr_status check_shell(const cr_shell *shell, int number, cr_error *err) {
    if (shell->l < 0 || shell->l > CR_SHELL_LMAX)
        return cr_fail(err, CR_INVALID, "shell %d has l = %d, but the limit is %d", number, shell->l, CR_SHELL_LMAX);
    if (shell->primitive_count < 1 || shell->primitive_count > CR_SHELL_MAX_PRIMITIVES)
        return cr_fail(err, CR_INVALID, "shell %d has %d primitives, but needs from 1 to %d", number,
                       shell->primitive_count, CR_SHELL_MAX_PRIMITIVES);
    if (shell->atom < 0 || !(cr_norm3(shell->center) < 1e9))
        return cr_fail(err, CR_INVALID, "shell %d has no atom, or lies more than 1e9 bohr away", number);
    for (int i = 0; i < shell->primitive_count; i++)
        if (!(shell->exponents[i] >= 1e-8 && shell->exponents[i] <= 1e20 && fabs(shell->coefficients[i]) < 1e100))
            return cr_fail(err, CR_INVALID,
                           "shell %d has the exponent %g and coefficient %g: exponents must be from "
                           "1e-8 to 1e20",
                           number, shell->exponents[i], shell->coefficients[i]);
    return CR_OK;
}

/* The integral of r^(2l + 2) exp(-p r^2). */
static double radial_moment(int l, double p) { return tgamma(l + 1.5) / (2 * pow(p, l + 1.5)); }

static cr_status normalize_shell(const cr_shell *shell, int number, double *c, cr_error *err) {
    const double *a = shell->exponents;
    double square = 0, scale = 0;
    for (int i = 0; i < shell->primitive_count; i++) {
        scale += c[i] * c[i];
        c[i] /= sqrt(radial_moment(shell->l, 2 * a[i]));
        for (int j = 0; j <= i; j++) square += (i == j ? 1 : 2) * c[i] * c[j] * radial_moment(shell->l, a[i] + a[j]);
    }
    if (!(square > 1e-13 * scale)) return cr_fail(err, CR_INVALID, "the primitives of shell %d add up to zero", number);
    for (int i = 0; i < shell->primitive_count; i++) c[i] /= sqrt(square);
    return CR_OK;
}

static cr_status copy_shells(cr_gaussian_basis *basis, bool normalize, int *atoms, double *numbers, cr_error *err) {
    for (int s = 0; s < basis->shell_count; s++) {
        cr_shell *shell = &basis->shells[s];
        const int n = shell->primitive_count;
        for (int i = 0; i < n; i++) {
            numbers[i] = shell->exponents[i];
            numbers[n + i] = shell->coefficients[i];
        }
        shell->exponents = numbers;
        shell->coefficients = numbers + n;
        if (normalize) CR_TRY(normalize_shell(shell, s + 1, numbers + n, err));
        numbers += 2 * (size_t)n;
        shell->first = basis->size;
        for (int m = 0; m <= 2 * shell->l; m++) atoms[basis->size++] = shell->atom;
        basis->atom_count = cr_max(basis->atom_count, shell->atom + 1);
        basis->lmax = cr_max(basis->lmax, shell->l);
    }
    basis->on_grid = (cr_functions){basis, basis->size, basis->atom_count, atoms, cr_gaussian_values};
    return CR_OK;
}

cr_status cr_gaussian_basis_new(int shell_count, const cr_shell *shells, bool normalize, cr_gaussian_basis **out,
                                cr_error *err) {
    size_t size = 0, primitives = 0;
    for (int s = 0; s < shell_count; s++) {
        CR_TRY(check_shell(&shells[s], s + 1, err));
        size += 2 * shells[s].l + 1;
        primitives += shells[s].primitive_count;
    }
    if (size > CR_BASIS_MAX_SIZE)
        return cr_fail(err, CR_INVALID, "a set of %zu Gaussians is beyond the limit of %d", size, CR_BASIS_MAX_SIZE);
    CR_SCRATCH(arena);
    cr_gaussian_basis *basis = CR_NEW(&arena, cr_gaussian_basis, 1);
    cr_shell *copies = CR_COPY(&arena, cr_shell, shells, shell_count);
    int *atoms = CR_NEW(&arena, int, size);
    double *numbers = CR_NEW(&arena, double, 2 * primitives);
    CR_TRY(cr_arena_check(&arena, err));
    *basis = (cr_gaussian_basis){.shell_count = shell_count, .shells = copies};
    CR_TRY(copy_shells(basis, normalize, atoms, numbers, err));
    basis->arena = cr_arena_move(&arena);
    *out = basis;
    return CR_OK;
}

void cr_gaussian_basis_free(cr_gaussian_basis *basis) {
    if (basis) cr_arena_release(&basis->arena);
}

void cr_gaussian_charges(const cr_gaussian_basis *basis, double *charges) {
    for (int i = 0; i < basis->size; i++) charges[i] = 0;
    for (const cr_shell *shell = basis->shells; shell < basis->shells + basis->shell_count; shell++)
        for (int i = 0; shell->l == 0 && i < shell->primitive_count; i++)
            charges[shell->first] += shell->coefficients[i] * sqrt(4 * M_PI) * radial_moment(0, shell->exponents[i]);
}
