/* Points and directions in space. */
#pragma once

#include <math.h>

static inline double cr_dot3(const double a[3], const double b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
static inline double cr_norm3(const double a[3]) { return sqrt(cr_dot3(a, a)); }

/* out = a - b */
static inline void cr_subtract3(const double a[3], const double b[3], double out[3]) {
    for (int x = 0; x < 3; x++) out[x] = a[x] - b[x];
}

static inline void cr_cross3(const double a[3], const double b[3], double out[3]) {
    for (int x = 0; x < 3; x++) out[x] = a[(x + 1) % 3] * b[(x + 2) % 3] - a[(x + 2) % 3] * b[(x + 1) % 3];
}

static inline double cr_distance3(const double a[3], const double b[3]) {
    double d[3];
    cr_subtract3(a, b, d);
    return cr_norm3(d);
}
