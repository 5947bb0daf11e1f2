/* How real spherical harmonics mix when the axes turn. */
#pragma once

enum { CR_ROTATION_LMAX = 16 };

/* The orthogonal D, (2l + 1) x (2l + 1), with Y_lm(axes r) = sum over m' of D[l + m][l + m'] Y_lm'(r).
 * `axes` is a 3 x 3 matrix whose rows are the new x, y and z, of either hand.
 * l is at most CR_ROTATION_LMAX. */
void cr_harmonic_rotation(int l, const double *axes, double *d);
