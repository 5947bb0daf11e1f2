#include "math/optimize.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_min.h>
#include <gsl/gsl_multifit.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <gsl/gsl_multimin.h>
#include <math.h>
#include <stdlib.h>

cr_status cr_least_squares(int rows, int columns, const double *a, const double *y, double *c, double *covariance,
                           int *rank, cr_error *err) {
    if (columns < 1 || rows < columns)
        return cr_fail(err, CR_INVALID, "%d points cannot determine %d coefficients", rows, columns);
    gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(rows, columns);
    gsl_vector *ones = gsl_vector_alloc(rows);
    int status = GSL_ENOMEM;
    if (work && ones) {
        gsl_matrix_const_view design = gsl_matrix_const_view_array(a, rows, columns);
        gsl_vector_const_view data = gsl_vector_const_view_array(y, rows);
        gsl_vector_view solution = gsl_vector_view_array(c, columns);
        gsl_matrix_view inverse = gsl_matrix_view_array(covariance, columns, columns);
        double squares;
        size_t kept = 0;
        gsl_vector_set_all(ones, 1); /* the weighted form leaves the covariance unscaled */
        status = gsl_multifit_wlinear_tsvd(&design.matrix, ones, &data.vector, 1e-14, &solution.vector, &inverse.matrix,
                                           &squares, &kept, work);
        *rank = (int)kept;
    }
    gsl_vector_free(ones);
    gsl_multifit_linear_free(work);
    if (status == GSL_SUCCESS) return CR_OK;
    return cr_fail(err, status == GSL_ENOMEM ? CR_NO_MEMORY : CR_INVALID, "least squares failed: %s",
                   gsl_strerror(status));
}

/* GSL's vectors may be strided, and it may go on calling after a failure; this hides both. */
typedef struct {
    const cr_objective *f;
    double *x, *values;
    bool known, abandoned; /* known: `values` belongs to `x` */
} probe;

static probe probe_new(const cr_objective *f) {
    double *x = calloc((size_t)f->size + f->count, sizeof *x);
    return (probe){f, x, x ? x + f->size : NULL, false, false};
}

static bool probe_at(probe *p, const gsl_vector *x) {
    for (int i = 0; i < p->f->size; i++) {
        if (p->x[i] != gsl_vector_get(x, i)) p->known = false;
        p->x[i] = gsl_vector_get(x, i);
    }
    if (!p->known && !p->abandoned) p->abandoned = !p->f->evaluate(p->f->context, p->x, p->values);
    p->known = true;
    return !p->abandoned;
}

static cr_status probe_finish(probe *p, bool allocated, cr_error *err) {
    free(p->x);
    if (!allocated) return cr_fail(err, CR_NO_MEMORY, "no memory for a search in %d variables", p->f->size);
    return p->abandoned ? cr_fail(err, CR_INVALID, "the function to minimise failed") : CR_OK;
}

static int residuals_at(const gsl_vector *x, void *context, gsl_vector *residuals) {
    probe *p = context;
    if (!probe_at(p, x)) return GSL_EBADFUNC;
    for (int i = 0; i < p->f->count; i++) gsl_vector_set(residuals, i, p->values[i]);
    return GSL_SUCCESS;
}

static double value_at(const gsl_vector *x, void *context) {
    probe *p = context;
    return probe_at(p, x) ? p->values[0] : NAN;
}

static double scalar_at(double x, void *context) {
    gsl_vector_view point = gsl_vector_view_array(&x, 1);
    return value_at(&point.vector, context);
}

static void gradient_at(const gsl_vector *x, void *context, gsl_vector *gradient) {
    probe *p = context;
    bool good = probe_at(p, x);
    for (int i = 0; i < p->f->size; i++) gsl_vector_set(gradient, i, good ? p->values[1 + i] : 0);
}

static void both_at(const gsl_vector *x, void *context, double *value, gsl_vector *gradient) {
    *value = value_at(x, context);
    gradient_at(x, context, gradient);
}

static bool searching(const probe *p, const cr_search *search) {
    return !p->abandoned && !search->converged && search->iterations < search->max_iterations;
}

static void begin(cr_search *search) {
    search->value = NAN;
    search->iterations = 0;
    search->converged = false;
}

cr_status cr_minimize_squares(const cr_objective *f, double *x, cr_search *search, cr_error *err) {
    if (f->count < f->size)
        return cr_fail(err, CR_INVALID, "%d residuals cannot determine %d parameters", f->count, f->size);
    begin(search);
    probe p = probe_new(f);
    gsl_multifit_nlinear_parameters settings = gsl_multifit_nlinear_default_parameters();
    gsl_multifit_nlinear_workspace *work =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &settings, f->count, f->size);
    gsl_multifit_nlinear_fdf function = {.f = residuals_at, .n = f->count, .p = f->size, .params = &p};
    gsl_vector_view point = gsl_vector_view_array(x, f->size);
    bool allocated = p.x && work;
    if (allocated && gsl_multifit_nlinear_init(&point.vector, &function, work) == GSL_SUCCESS) {
        for (; searching(&p, search); search->iterations++) {
            int status = gsl_multifit_nlinear_iterate(work), reason;
            if (status != GSL_SUCCESS && status != GSL_ENOPROG) break;
            /* No progress: even the shortest step downhill is lost in rounding. */
            search->converged = status == GSL_ENOPROG ||
                                gsl_multifit_nlinear_test(search->tolerance, 0, 0, &reason, work) == GSL_SUCCESS;
        }
        gsl_vector_memcpy(&point.vector, work->x);
        gsl_blas_ddot(work->f, work->f, &search->value);
    }
    gsl_multifit_nlinear_free(work);
    return probe_finish(&p, allocated, err);
}

typedef struct {
    double x, value;
} sample;

static sample sample_at(probe *p, double x, double from, double to) {
    x = fmin(fmax(x, from), to);
    return (sample){x, scalar_at(x, p)};
}

/* Walks downhill with growing steps until s[1] lies below both its neighbours. At a bound or on
 * level ground it closes in instead, and ends the search once within the tolerance. */
static bool bracket(probe *p, double from, double to, sample s[3], cr_search *search) {
    for (; searching(p, search); search->iterations++) {
        if (s[1].value < s[0].value && s[1].value < s[2].value) return true;
        int low = s[0].value < s[2].value ? 0 : 2, high = 2 - low;
        if (s[low].value < s[1].value) {
            s[high] = s[1];
            s[1] = s[low];
            s[low] = sample_at(p, s[1].x + 1.6 * (s[1].x - s[high].x), from, to);
            continue;
        }
        int side = s[low].x == s[1].x ? high : low;
        if (fabs(s[side].x - s[1].x) <= search->tolerance) {
            search->converged = true;
            continue;
        }
        sample between = sample_at(p, s[1].x + 0.2 * (s[side].x - s[1].x), from, to);
        if (between.value < s[1].value) {
            s[2 - side] = s[1];
            s[1] = between;
        } else {
            s[side] = between;
        }
    }
    return false;
}

/* Brent's interval closes slowly from its far side, so two short steps running also end it. */
static void refine(probe *p, gsl_min_fminimizer *brent, sample s[3], cr_search *search) {
    gsl_function function = {scalar_at, p};
    if (gsl_min_fminimizer_set_with_values(brent, &function, s[1].x, s[1].value, s[0].x, s[0].value, s[2].x,
                                           s[2].value) != GSL_SUCCESS)
        return;
    for (int short_steps = 0; searching(p, search); search->iterations++) {
        if (gsl_min_fminimizer_iterate(brent) != GSL_SUCCESS) return;
        double reach = fmax(search->tolerance, 2 * GSL_SQRT_DBL_EPSILON * fabs(s[1].x));
        short_steps = fabs(p->x[0] - s[1].x) <= reach ? short_steps + 1 : 0;
        s[1] = (sample){brent->x_minimum, brent->f_minimum};
        search->converged = short_steps == 2 || brent->x_upper - brent->x_lower <= 2 * reach;
    }
}

cr_status cr_minimize_line(const cr_objective *f, double from, double to, double *x, cr_search *search, cr_error *err) {
    begin(search);
    probe p = probe_new(f);
    gsl_min_fminimizer *brent = gsl_min_fminimizer_alloc(gsl_min_fminimizer_brent);
    bool allocated = p.x && brent;
    if (allocated) {
        sample s[3];
        s[1] = sample_at(&p, *x, from, to);
        s[0] = sample_at(&p, s[1].x - search->step, from, to);
        s[2] = sample_at(&p, s[1].x + search->step, from, to);
        if (bracket(&p, from, to, s, search)) refine(&p, brent, s, search);
        *x = s[1].x;
        search->value = s[1].value;
    }
    gsl_min_fminimizer_free(brent);
    return probe_finish(&p, allocated, err);
}

cr_status cr_minimize_simplex(const cr_objective *f, double *x, cr_search *search, cr_error *err) {
    begin(search);
    probe p = probe_new(f);
    gsl_multimin_fminimizer *simplex = gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, f->size);
    gsl_vector *steps = gsl_vector_alloc(f->size);
    gsl_multimin_function function = {value_at, f->size, &p};
    gsl_vector_view point = gsl_vector_view_array(x, f->size);
    bool allocated = p.x && simplex && steps;
    if (allocated) gsl_vector_set_all(steps, search->step);
    if (allocated && gsl_multimin_fminimizer_set(simplex, &function, &point.vector, steps) == GSL_SUCCESS) {
        for (; searching(&p, search); search->iterations++) {
            if (gsl_multimin_fminimizer_iterate(simplex) != GSL_SUCCESS) break;
            search->converged = simplex->size <= search->tolerance;
            search->value = simplex->fval;
        }
        gsl_vector_memcpy(&point.vector, simplex->x);
    }
    gsl_vector_free(steps);
    gsl_multimin_fminimizer_free(simplex);
    return probe_finish(&p, allocated, err);
}

cr_status cr_minimize_bfgs(const cr_objective *f, double *x, cr_search *search, cr_error *err) {
    begin(search);
    probe p = probe_new(f);
    gsl_multimin_fdfminimizer *bfgs = gsl_multimin_fdfminimizer_alloc(gsl_multimin_fdfminimizer_vector_bfgs2, f->size);
    gsl_multimin_function_fdf function = {value_at, gradient_at, both_at, f->size, &p};
    gsl_vector_view point = gsl_vector_view_array(x, f->size);
    bool allocated = p.x && bfgs;
    if (allocated && gsl_multimin_fdfminimizer_set(bfgs, &function, &point.vector, search->step, 0.1) == GSL_SUCCESS) {
        for (bool stuck = false; !stuck && searching(&p, search); search->iterations++) {
            stuck = gsl_multimin_fdfminimizer_iterate(bfgs) != GSL_SUCCESS;
            search->converged = gsl_blas_dnrm2(bfgs->gradient) <= search->tolerance;
        }
        gsl_vector_memcpy(&point.vector, bfgs->x);
        search->value = bfgs->f;
    }
    gsl_multimin_fdfminimizer_free(bfgs);
    return probe_finish(&p, allocated, err);
}
