#include "math/spline.h"

#include <stddef.h>

enum { STENCIL = 8 };

int cr_spline_interval(int n, const double *x, double at) {
    int low = 0, high = n - 1;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (x[middle] <= at) low = middle;
        else high = middle;
    }
    return low;
}

/* Row i of the tridiagonal system. The end values, which continue the third derivative across the
 * second and the last but one knots, are eliminated from the rows beside them. */
static void spline_row(int n, const double *x, int i, double row[3]) {
    double left = x[i] - x[i - 1], right = x[i + 1] - x[i];
    row[0] = left;
    row[1] = 2 * (left + right);
    row[2] = right;
    if (i == 1) {
        row[0] = 0;
        row[1] += left * (left + right) / right;
        row[2] -= left * left / right;
    } else if (i == n - 2) {
        row[0] -= right * right / left;
        row[1] += right * (left + right) / left;
        row[2] = 0;
    }
}

void cr_spline_fit(int n, int columns, const double *x, const double *y, double *y2, double *work) {
    ptrdiff_t m = columns;
    work[0] = 0;
    for (int c = 0; c < m; c++) y2[c] = 0;
    for (int i = 1; i < n - 1; i++) {
        double row[3];
        spline_row(n, x, i, row);
        double pivot = row[1] - row[0] * work[i - 1];
        work[i] = row[2] / pivot;
        for (ptrdiff_t k = i * m; k < (i + 1) * m; k++) {
            double bend = (y[k + m] - y[k]) / (x[i + 1] - x[i]) - (y[k] - y[k - m]) / (x[i] - x[i - 1]);
            y2[k] = (6 * bend - row[0] * y2[k - m]) / pivot;
        }
    }
    for (int i = n - 3; i >= 1; i--)
        for (ptrdiff_t k = i * m; k < (i + 1) * m; k++) y2[k] -= work[i] * y2[k + m];
    double first = (x[1] - x[0]) / (x[2] - x[1]), last = (x[n - 1] - x[n - 2]) / (x[n - 2] - x[n - 3]);
    for (ptrdiff_t c = 0; c < m; c++) {
        ptrdiff_t end = (n - 1) * m + c;
        y2[c] = (1 + first) * y2[c + m] - first * y2[c + 2 * m];
        y2[end] = (1 + last) * y2[end - m] - last * y2[end - 2 * m];
    }
}

void cr_spline_at(int n, int columns, const double *x, const double *y, const double *y2, double at, double *values,
                  double *slopes) {
    ptrdiff_t i = cr_spline_interval(n, x, at);
    double h = x[i + 1] - x[i], b = (at - x[i]) / h, a = 1 - b;
    const double *y_a = y + i * columns, *y_b = y_a + columns;
    const double *y2_a = y2 + i * columns, *y2_b = y2_a + columns;
    double cubic_a = (a * a - 1) * a * h * h / 6, cubic_b = (b * b - 1) * b * h * h / 6;
    for (int c = 0; c < columns; c++) values[c] = a * y_a[c] + b * y_b[c] + cubic_a * y2_a[c] + cubic_b * y2_b[c];
    if (!slopes) return;
    double slope_a = (1 - 3 * a * a) * h / 6, slope_b = (3 * b * b - 1) * h / 6;
    for (int c = 0; c < columns; c++) slopes[c] = (y_b[c] - y_a[c]) / h + slope_a * y2_a[c] + slope_b * y2_b[c];
}

/* Neville's scheme, differentiated as it goes. */
double cr_interpolate(int n, const double *x, const double *y, double at, double *slope) {
    int count = n < STENCIL ? n : STENCIL;
    int first = cr_spline_interval(n, x, at) + 1 - count / 2;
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
