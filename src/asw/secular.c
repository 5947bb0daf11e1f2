/* Both matrices of Eq. (29) have one form, with diagonal a, b and c, and B0 the square part of B:
 *
 *     a + t dB/de + b B0 + B0 b + B^+ c B
 *
 * a holds the one-centre integrals, b the two-centre and c the three-centre ones, each as true less smooth. */
#include "asw/bands.h"
#include "base/matrix.h"

typedef struct {
    double one, two, three;
} centres;

/* The Wronskian of the two radial solutions gives <h|j> = 1 / 2(e_H - e_J). The Hamiltonian's two-centre term takes the
 * mean of e_H and e_J, which is the paper's form written so that it is visibly Hermitian. */
static centres integrals(const cr_asw_basis *basis, const cr_asw_parameters *parameters, int channel,
                         bool hamiltonian) {
    const cr_asw_parameters p = parameters[channel];
    const cr_hankel_products smooth = basis->channels[channel].smooth;
    const double hankel = hamiltonian ? p.hankel_energy : 1, bessel = hamiltonian ? p.bessel_energy : 1;
    const double tail = hamiltonian ? basis->e / 2 : 1;
    return (centres){.one = hankel * p.hankel_norm + tail * smooth.hh,
                     .two = (hankel + bessel) / (4 * (p.hankel_energy - p.bessel_energy)) - tail * smooth.hj,
                     .three = bessel * p.bessel_norm - tail * smooth.jj};
}

/* With the two-centre factor added to its own row, X = c B / 2 + b gives B^+ X + X^+ B for the last three terms. */
static void assemble(const cr_asw_basis *basis, const cr_asw_parameters *parameters, bool hamiltonian, const double *b,
                     const double *b_dot, double *x, double *matrix) {
    const int n = basis->column_count, width = basis->width;
    const size_t length = (size_t)n * width;
    for (int row = 0; row < basis->row_count; row++) {
        const double half = integrals(basis, parameters, basis->rows[row].channel, hamiltonian).three / 2;
#pragma omp simd
        for (size_t k = row * length; k < (row + 1) * length; k++) x[k] = half * b[k];
    }
    const double tail = hamiltonian ? basis->e / 2 : 1;
    for (int i = 0; i < n; i++) {
        const centres own = integrals(basis, parameters, basis->columns[i].channel, hamiltonian);
        const size_t row = basis->columns[i].row * length;
        x[row + i * width] += own.two;
#pragma omp simd
        for (size_t k = 0; k < length; k++) matrix[i * length + k] = tail / 2 * b_dot[row + k];
        matrix[i * length + i * width] += own.one / 2;
    }
    if (width == 1) cr_gemm('T', 'N', n, n, basis->row_count, 1, b, n, x, n, 1, matrix, n);
    else
        cr_zgemm('C', 'N', n, n, basis->row_count, 1, (const double complex *)b, n, (const double complex *)x, n, 1,
                 (double complex *)matrix, n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j <= i; j++) {
            double *lower = matrix + i * length + j * width, *upper = matrix + j * length + i * width;
            *lower = *upper = *lower + *upper;
            if (width == 2) lower[1] -= upper[1], upper[1] = -lower[1];
        }
}

void cr_asw_matrices(const cr_asw_basis *basis, const cr_asw_parameters *parameters, const double *b,
                     const double *b_dot, double *work, double *hamiltonian, double *overlap) {
    assemble(basis, parameters, true, b, b_dot, work, hamiltonian);
    assemble(basis, parameters, false, b, b_dot, work, overlap);
}
