#include "agb/tail.h"

#include "base/matrix.h"
#include "base/simd.h"
#include "math/optimize.h"

enum { MATCHED = 2, ORDER = CR_TAIL_MAX_GAUSSIANS + MATCHED, SAMPLES = 2 * CR_TAIL_MAX_POINTS };

/* Closer exponents would buy accuracy with large coefficients of opposite sign. */
static const double LEAST_RATIO = 1.8;

/* A function as a vector whose square is its energy norm outside the sphere. */
static void sample(const cr_tail_problem *problem, const double *value, const double *slope, double *out) {
    const int n = problem->points;
    for (int i = 0; i < n; i++) {
        const double barrier = problem->l * (problem->l + 1) / (problem->r[i] * problem->r[i]);
        out[i] = sqrt(problem->weight[i] * (1 + barrier) / 2) * value[i];
        out[n + i] = sqrt(problem->weight[i] / 2) * slope[i];
    }
}

static void sample_gaussian(const cr_tail_problem *problem, double exponent, double *out, double edge[MATCHED]) {
    const int l = problem->l;
    const double norm = sqrt(2 * pow(2 * exponent, l + 1.5) / tgamma(l + 1.5));
    double value[CR_TAIL_MAX_POINTS] = {0}, slope[CR_TAIL_MAX_POINTS] = {0};
    for (int i = 0; i < problem->points && exponent * problem->r[i] * problem->r[i] < 60; i++) {
        const double r = problem->r[i];
        value[i] = norm * __builtin_powi(r, l) * exp(-exponent * r * r);
        slope[i] = (l / r - 2 * exponent * r) * value[i];
    }
    edge[0] = value[0];
    edge[1] = slope[0];
    sample(problem, value, slope, out);
}

static double kinetic(int l, double a, double b) {
    const double ratio = 2 * sqrt(a * b) / (a + b);
    return (2 * l + 3) * a * b / (a + b) * __builtin_powi(ratio, l + 1) * sqrt(ratio);
}

typedef struct {
    int count, order, samples;
    double gaussian[CR_TAIL_MAX_GAUSSIANS][SAMPLES], target[CR_TAIL_MAX_FUNCTIONS][SAMPLES];
    double price[CR_TAIL_MAX_GAUSSIANS][CR_TAIL_MAX_GAUSSIANS];
    double matrix[ORDER * ORDER], solution[ORDER * CR_TAIL_MAX_FUNCTIONS];
} equations;

/* The normal equations, bordered by the matching conditions. */
static void build_matrix(const cr_tail_problem *problem, const double *exponents, equations *e) {
    for (int k = 0; k < e->order * e->order; k++) e->matrix[k] = 0;
    for (int a = 0; a < e->count; a++) {
        double edge[MATCHED];
        sample_gaussian(problem, exponents[a], e->gaussian[a], edge);
        for (int k = 0; k < MATCHED; k++)
            e->matrix[a * e->order + e->count + k] = e->matrix[(e->count + k) * e->order + a] = edge[k];
        for (int b = 0; b <= a; b++) {
            e->price[a][b] = e->price[b][a] = problem->smoothing * kinetic(problem->l, exponents[a], exponents[b]);
            e->matrix[a * e->order + b] = e->matrix[b * e->order + a] =
                cr_dot(e->samples, e->gaussian[a], e->gaussian[b]) + e->price[a][b];
        }
    }
}

static void build_right_sides(const cr_tail_problem *problem, equations *e) {
    const int m = problem->functions;
    for (int f = 0; f < m; f++) {
        const size_t first = (size_t)f * problem->points;
        sample(problem, problem->value + first, problem->slope + first, e->target[f]);
        for (int a = 0; a < e->count; a++) e->solution[a * m + f] = cr_dot(e->samples, e->gaussian[a], e->target[f]);
        e->solution[e->count * m + f] = problem->value[first];
        e->solution[(e->count + 1) * m + f] = problem->slope[first];
    }
}

/* Leaves the residual in `target`. */
static void add_cost(const equations *e, const double *c, double importance, double *target, cr_tail_cost *cost) {
    for (int a = 0; a < e->count; a++) {
        cr_axpy(e->samples, -c[a], e->gaussian[a], target);
        cost->price += importance * c[a] * cr_dot(e->count, e->price[a], c);
    }
    cost->error += importance * cr_dot(e->samples, target, target);
}

cr_status cr_tail_fit(const cr_tail_problem *problem, int count, const double *exponents, double *coefficients,
                      cr_tail_cost *cost, cr_error *err) {
    equations e;
    e.count = count, e.order = count + MATCHED, e.samples = 2 * problem->points;
    build_matrix(problem, exponents, &e);
    build_right_sides(problem, &e);
    if (cr_solve(e.order, e.matrix, problem->functions, e.solution, err) != CR_OK)
        return cr_fail(err, CR_INVALID, "no Gaussian tail matches at the radius %g: choose another", problem->r[0]);
    cr_transpose(count, problem->functions, e.solution, coefficients);
    *cost = (cr_tail_cost){0};
    for (int f = 0; f < problem->functions; f++)
        add_cost(&e, coefficients + (size_t)f * count, problem->importance[f], e.target[f], cost);
    return CR_OK;
}

typedef struct {
    const cr_tail_problem *problem;
    int count, fixed;
    double highest, *exponents;
} search_context;

static double squared_excess(double x) { return x > 0 ? x * x : 0; }

static bool log_cost(void *context, const double *logarithms, double *value) {
    const search_context *search = context;
    double coefficients[CR_TAIL_MAX_FUNCTIONS * CR_TAIL_MAX_GAUSSIANS], fence = 0;
    cr_tail_cost cost = {0};
    for (int a = search->fixed; a < search->count; a++) {
        const double exponent = search->exponents[a] = exp(fmax(-12, fmin(12, logarithms[a - search->fixed])));
        fence += squared_excess(log(exponent / search->highest));
        for (int b = 0; b < a; b++)
            fence += squared_excess(log(LEAST_RATIO) - fabs(log(exponent / search->exponents[b])));
    }
    cr_error err = {0};
    const bool fitted =
        cr_tail_fit(search->problem, search->count, search->exponents, coefficients, &cost, &err) == CR_OK;
    const double sum = cost.error + cost.price;
    *value = fitted && sum > 0 && isfinite(sum) ? log(sum) + 100 * fence : 1e6;
    return true;
}

cr_status cr_tail_optimize(const cr_tail_problem *problem, int count, int fixed, double highest, double *exponents,
                           cr_error *err) {
    if (count == fixed) return CR_OK;
    double logarithms[CR_TAIL_MAX_GAUSSIANS], value;
    for (int a = fixed; a < count; a++) logarithms[a - fixed] = log(exponents[a]);
    search_context context = {problem, count, fixed, highest, exponents};
    const cr_objective objective = {log_cost, &context, count - fixed, 1};
    cr_search search = {.step = 0.2, .tolerance = 0.01, .max_iterations = 200};
    CR_TRY(cr_minimize_simplex(&objective, logarithms, &search, err));
    log_cost(&context, logarithms, &value);
    return CR_OK;
}
