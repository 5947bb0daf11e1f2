#include "math/interpolate.h"

enum { STENCIL = 8 };

/* The i with x[i] <= at < x[i + 1], clamped to 0..n-2. */
static int interval(int n, const double *x, double at) {
    int low = 0, high = n - 1;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (x[middle] <= at) low = middle;
        else high = middle;
    }
    return low;
}

/* Neville's scheme, differentiated as it goes. */
double cr_interpolate(int n, const double *x, const double *y, double at, double *slope) {
    int count = n < STENCIL ? n : STENCIL;
    int first = interval(n, x, at) + 1 - count / 2;
    if (first > n - count) first = n - count;
    if (first < 0) first = 0;
    x += first;
    double p[STENCIL] = {0}, dp[STENCIL] = {0};
    for (int i = 0; i < count; i++) p[i] = y[first + i];
    for (int width = 1; width < count; width++)
        for (int i = 0; i + width < count; i++) {
            double scale = 1 / (x[i + width] - x[i]), a = x[i + width] - at, b = at - x[i];
            dp[i] = (a * dp[i] + b * dp[i + 1] + p[i + 1] - p[i]) * scale;
            p[i] = (a * p[i] + b * p[i + 1]) * scale;
        }
    if (slope) *slope = dp[0];
    return p[0];
}
