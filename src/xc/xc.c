#include "xc/xc.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xc.h>

#include "base/matrix.h"

enum { CHUNK = 128 };

struct cr_xc {
    int count;
    bool gga;
    struct term {
        double weight;
        xc_func_type by_spins[2];
    } terms[CR_XC_MAX_TERMS];
};

static cr_status check_functional(const xc_func_type *f, const cr_xc_term *term, cr_error *err) {
    const xc_func_info_type *info = f->info;
    const int needed = XC_FLAGS_HAVE_EXC | XC_FLAGS_HAVE_VXC | XC_FLAGS_3D;
    if ((info->family != XC_FAMILY_LDA && info->family != XC_FAMILY_GGA) || info->kind == XC_KINETIC ||
        (info->flags & needed) != needed || info->flags & XC_FLAGS_VV10)
        return cr_fail(err, CR_INVALID, "the functional '%s' is not a plain LDA or GGA of exchange or correlation",
                       term->name);
    if (term->parameter_count && term->parameter_count != info->ext_params.n)
        return cr_fail(err, CR_INVALID, "the functional '%s' takes %d parameters, not %d", term->name,
                       info->ext_params.n, term->parameter_count);
    return CR_OK;
}

static cr_status add_term(cr_xc *xc, const cr_xc_term *term, cr_error *err) {
    struct term *slot = &xc->terms[xc->count];
    const int id = xc_functional_get_number(term->name);
    if (id < 0 || xc_func_init(&slot->by_spins[0], id, XC_UNPOLARIZED))
        return cr_fail(err, CR_INVALID, "unknown functional '%s'", term->name);
    xc_func_init(&slot->by_spins[1], id, XC_POLARIZED);
    slot->weight = term->weight;
    xc->count++;
    CR_TRY(check_functional(&slot->by_spins[0], term, err));
    cr_xc_term copy = *term; /* libxc 5 takes no const */
    for (int s = 0; s < 2 && term->parameter_count; s++) xc_func_set_ext_params(&slot->by_spins[s], copy.parameters);
    xc->gga = xc->gga || slot->by_spins[0].info->family == XC_FAMILY_GGA;
    return CR_OK;
}

cr_status cr_xc_new(int count, const cr_xc_term *terms, cr_xc **out, cr_error *err) {
    if (count > CR_XC_MAX_TERMS)
        return cr_fail(err, CR_INVALID, "a functional may have %d terms, not %d", CR_XC_MAX_TERMS, count);
    cr_xc *xc = calloc(1, sizeof *xc);
    if (!xc) return cr_fail(err, CR_NO_MEMORY, "not enough memory for the functional");
    cr_status status = CR_OK;
    for (int i = 0; i < count && status == CR_OK; i++) status = add_term(xc, &terms[i], err);
    if (status == CR_OK) *out = xc;
    else cr_xc_free(xc);
    return status;
}

void cr_xc_free(cr_xc *xc) {
    for (int i = 0; xc && i < xc->count; i++)
        for (int s = 0; s < 2; s++) xc_func_end(&xc->terms[i].by_spins[s]);
    free(xc);
}

bool cr_xc_is_gga(const cr_xc *xc) { return xc->gga; }

static void add_chunk(const cr_xc *xc, int spins, size_t n, const double *rho, const double *sigma, double *energy,
                      double *vrho, double *vsigma) {
    double positive[2 * CHUNK], e[CHUNK], v[2 * CHUNK], w[3 * CHUNK];
    for (size_t i = 0; i < n * spins; i++) positive[i] = rho[i] > 0 ? rho[i] : 0;
    for (const struct term *term = xc->terms; term < xc->terms + xc->count; term++) {
        const xc_func_type *f = &term->by_spins[spins - 1];
        if (f->info->family == XC_FAMILY_GGA) {
            xc_gga_exc_vxc(f, n, positive, sigma, e, v, w);
            cr_axpy(n * (2 * spins - 1), term->weight, w, vsigma);
        } else {
            xc_lda_exc_vxc(f, n, positive, e, v);
        }
        cr_axpy(n, term->weight, e, energy);
        cr_axpy(n * spins, term->weight, v, vrho);
    }
}

void cr_xc_evaluate(const cr_xc *xc, int spins, size_t n, const double *rho, const double *sigma, double *energy,
                    double *vrho, double *vsigma) {
    const size_t pairs = 2 * spins - 1;
    memset(energy, 0, sizeof(double) * n);
    memset(vrho, 0, sizeof(double) * n * spins);
    if (vsigma) memset(vsigma, 0, sizeof(double) * n * pairs);
    for (size_t i = 0; i < n; i += CHUNK)
        add_chunk(xc, spins, n - i < CHUNK ? n - i : CHUNK, rho + i * spins, xc->gga ? sigma + i * pairs : NULL,
                  energy + i, vrho + i * spins, xc->gga ? vsigma + i * pairs : NULL);
}
