/* The tails' one-centre expansions, and the integrals that follow from them. */
#include "lmto/tails.h"

#include "base/matrix.h"
#include "base/simd.h"
#include "base/vector.h"
#include "math/harmonics.h"
#include "math/structure_constants.h"

enum { HARMONICS = (CR_LMTO_LMAX + 1) * (CR_LMTO_LMAX + 1) };

/* With g_l = K_l / r^l, dg_l / d(r^2) = -g_(l+1) / 2. */
static void continue_inside(cr_tail *shell, double s) {
    double k[CR_LMTO_LMAX + CR_TAIL_TERMS];
    for (int n = 0; n < CR_TAIL_TERMS; n++) shell->inside[n] = 0;
    for (int t = 0; t < 2; t++) {
        cr_hankel(-shell->kappa[t] * shell->kappa[t], s, shell->l + CR_TAIL_TERMS - 1, k);
        double factor = shell->weight[t] / pow(s, shell->l);
        for (int n = 0; n < CR_TAIL_TERMS; n++) {
            shell->inside[n] += factor * k[shell->l + n];
            factor /= 2 * s * (n + 1);
        }
    }
}

static void expand_at_home(cr_tails *tails, const cr_tail *shell) {
    const cr_lmto_site *site = &tails->space->sites[shell->site];
    const int l = shell->l;
    const double s = site->radius;
    for (int t = 0; t < tails->terms; t++) {
        cr_boundary k[CR_LMTO_LMAX + 1], dot[CR_LMTO_LMAX + 1];
        cr_hankel_boundary(-shell->kappa[t] * shell->kappa[t], s, l, k, dot);
        for (int m = -l; m <= l && shell->weight[t] != 0; m++) {
            const size_t at = (size_t)(site->first + cr_lm(l, m)) * tails->size + shell->first + l + m;
            tails->surface[t].value[at] = shell->weight[t] * k[l].value;
            tails->surface[t].slope[at] = shell->weight[t] * k[l].slope;
            tails->dot[t].value[at] = shell->weight[t] * dot[l].value;
            tails->dot[t].slope[at] = shell->weight[t] * dot[l].slope;
        }
    }
    for (int node = 0; node < CR_LMTO_NODES; node++) {
        const double r = s * cr_lmto_node(node);
        double sum = 0;
        for (int n = CR_TAIL_TERMS - 1; n >= 0; n--) sum = sum * (s * s - r * r) + shell->inside[n];
        for (int m = -l; m <= l; m++) {
            const size_t row = (size_t)CR_LMTO_NODES * site->first + cr_lmto_smooth_row(l, m, node);
            tails->smooth[row * tails->size + shell->first + l + m] = pow(s, l) * sum;
        }
    }
}

/* Eq. (A9), for one term of a shell in the sphere of another site. */
static void expand_abroad(cr_tails *tails, const cr_tail *shell, int t, const cr_lmto_site *site) {
    const cr_gaunt_table *gaunt = tails->space->gaunt[shell->l];
    const double e = -shell->kappa[t] * shell->kappa[t], w = shell->weight[t];
    double d[3], b[HARMONICS][HARMONICS], b_dot[HARMONICS][HARMONICS], inner[CR_LMTO_NODES][CR_LMTO_LMAX + 1];
    cr_boundary j[CR_LMTO_LMAX + 1], j_dot[CR_LMTO_LMAX + 1];
    cr_subtract3(site->center, tails->space->sites[shell->site].center, d);
    if (shell->kappa[t] * (cr_norm3(d) - site->radius) > 80 || shell->kappa[t] * site->radius > 300) return;
    cr_structure_constants(gaunt, e, d, b[0], b_dot[0], HARMONICS);
    cr_bessel_boundary(e, site->radius, site->lmax, j, j_dot);
    for (int node = 0; node < CR_LMTO_NODES; node++) {
        const double fraction = cr_lmto_node(node);
        cr_bessel(e, site->radius * fraction, site->lmax, inner[node]);
        double scale = w;
        for (int l = 0; l <= site->lmax; l++, scale /= fraction) inner[node][l] *= scale;
    }
    double *smooth = tails->smooth + (size_t)CR_LMTO_NODES * site->first * tails->size + shell->first;
    for (int l = 0; l <= site->lmax; l++)
        for (int m = -l; m <= l; m++)
            for (int i = 0; i <= 2 * shell->l; i++) {
                const int lm = cr_lm(l, m), column = shell->l * shell->l + i;
                const size_t at = (size_t)(site->first + lm) * tails->size + shell->first + i;
                const double c = b[lm][column], c_dot = b_dot[lm][column];
                tails->surface[t].value[at] = w * c * j[l].value;
                tails->surface[t].slope[at] = w * c * j[l].slope;
                tails->dot[t].value[at] = w * (c_dot * j[l].value + c * j_dot[l].value);
                tails->dot[t].slope[at] = w * (c_dot * j[l].slope + c * j_dot[l].slope);
                for (int node = 0; node < CR_LMTO_NODES; node++)
                    smooth[(size_t)cr_lmto_smooth_row(l, m, node) * tails->size + i] += c * inner[node][l];
            }
}

static void expand(cr_tails *tails, cr_tail *shell) {
    const cr_lmto_space *space = tails->space;
    continue_inside(shell, space->sites[shell->site].radius);
    expand_at_home(tails, shell);
    for (int k = 0; k < space->site_count; k++)
        for (int t = 0; t < 2; t++)
            if (k != shell->site && shell->weight[t] != 0) expand_abroad(tails, shell, t, &space->sites[k]);
}

static cr_surface new_surface(cr_arena *arena, size_t size) {
    return (cr_surface){CR_NEW(arena, double, size), CR_NEW(arena, double, size)};
}

cr_status cr_tails_new(cr_lmto_space *space, int count, const cr_tail *shells, cr_tails **out, cr_error *err) {
    CR_SCRATCH(arena);
    cr_tails *tails = CR_NEW(&arena, cr_tails, 1);
    cr_tail *copies = CR_COPY(&arena, cr_tail, shells, count);
    CR_TRY(cr_arena_check(&arena, err));
    *tails = (cr_tails){.space = space, .count = count, .shells = copies, .terms = 1};
    for (cr_tail *shell = copies; shell < copies + count; shell++) {
        if (shell->l > space->sites[shell->site].lmax)
            return cr_fail(err, CR_INVALID, "atom %d has a tail with l = %d, so its lmax must be at least that",
                           shell->site + 1, shell->l);
        shell->first = tails->size;
        tails->size += 2 * shell->l + 1;
        if (shell->weight[1] != 0) tails->terms = 2;
    }
    const size_t size = (size_t)space->harmonics * tails->size;
    for (int t = 0; t < tails->terms; t++) {
        tails->surface[t] = new_surface(&arena, size);
        tails->dot[t] = new_surface(&arena, size);
    }
    tails->smooth = CR_NEW(&arena, double, CR_LMTO_NODES *size);
    CR_TRY(cr_arena_check(&arena, err));
#pragma omp parallel for schedule(dynamic, 8)
    for (int i = 0; i < count; i++)
        if (!cr_interrupted(err)) expand(tails, &copies[i]);
    CR_TRY(cr_check_interrupt(err));
    cr_lmto_space_share(space);
    tails->arena = cr_arena_move(&arena);
    *out = tails;
    return CR_OK;
}

void cr_tails_free(cr_tails *tails) {
    if (!tails) return;
    cr_lmto_space_free(tails->space);
    cr_arena_release(&tails->arena);
}

void cr_tails_match(const cr_tails *tails, const cr_lmto_site *site, int lm, cr_boundary f, cr_boundary g, double *a,
                    double *b) {
    const size_t row = (size_t)(site->first + lm) * tails->size;
    const double wronskian = cr_wronskian(f, g);
    for (int i = 0; i < tails->size; i++) {
        cr_boundary wave = {0, 0};
        for (int t = 0; t < tails->terms; t++) {
            wave.value += tails->surface[t].value[row + i];
            wave.slope += tails->surface[t].slope[row + i];
        }
        a[i] = cr_wronskian(wave, g) / wronskian;
        b[i] = cr_wronskian(f, wave) / wronskian;
    }
}

void cr_tails_moments(const cr_tails *tails, double *singular, double *regular) {
    const cr_lmto_space *space = tails->space;
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++) {
        cr_boundary h[CR_LMTO_LMAX + 1], j[CR_LMTO_LMAX + 1];
        cr_hankel_boundary(0, site->radius, site->lmax, h, NULL);
        cr_bessel_boundary(0, site->radius, site->lmax, j, NULL);
        for (int l = 0; l <= site->lmax; l++)
            for (int lm = l * l; lm < cr_lm_count(l); lm++) {
                const size_t row = (size_t)(site->first + lm) * tails->size;
                cr_tails_match(tails, site, lm, h[l], j[l], singular + row, regular + row);
            }
    }
}

/* The sum over all spheres and harmonics of s^2 W(f, g). */
static void surface_integrals(const cr_lmto_space *space, cr_surface f, int rows, cr_surface g, int columns,
                              double *out) {
    for (const cr_lmto_site *site = space->sites; site < space->sites + space->site_count; site++) {
        const size_t in_f = (size_t)site->first * rows, in_g = (size_t)site->first * columns;
        const int inner = cr_lm_count(site->lmax);
        const double area = site->radius * site->radius;
        cr_gemm('T', 'N', rows, columns, inner, area, f.value + in_f, rows, g.slope + in_g, columns,
                site == space->sites ? 0 : 1, out, columns);
        cr_gemm('T', 'N', rows, columns, inner, -area, f.slope + in_f, rows, g.value + in_g, columns, 1, out, columns);
    }
}

/* Green's identity turns the interstitial integral into -sum s^2 W(f, g) / (e_f - e_g), or at equal e its limit. */
static void add_term_pair(const cr_tails *f, int t, const cr_tails *g, int u, const double *w, const double *w_dot,
                          double *overlap, double *kinetic) {
    for (const cr_tail *a = f->shells; a < f->shells + f->count; a++)
        for (const cr_tail *b = g->shells; b < g->shells + g->count; b++) {
            if (a->weight[t] == 0 || b->weight[u] == 0) continue;
            const double e = -b->kappa[u] * b->kappa[u], gap = -a->kappa[t] * a->kappa[t] - e;
            const bool equal = fabs(gap) <= 1e-8 * fabs(e);
            for (int i = a->first; i <= a->first + 2 * a->l; i++)
                for (int j = b->first; j <= b->first + 2 * b->l; j++) {
                    const size_t at = (size_t)i * g->size + j;
                    const double integral = equal ? -w_dot[at] : -w[at] / gap;
                    overlap[at] += integral;
                    if (kinetic) kinetic[at] += e / 2 * integral;
                }
        }
}

cr_status cr_tails_overlap(const cr_tails *f, const cr_tails *g, double *overlap, double *kinetic, cr_error *err) {
    if (f->space != g->space) return cr_fail(err, CR_INVALID, "the two sets of tails belong to different spaces");
    for (const cr_tail *a = f->shells; a < f->shells + f->count; a++)
        for (int t = 0; t < 2; t++)
            if (a->weight[t] != 0 && a->kappa[t] <= 0)
                return cr_fail(err, CR_INVALID, "a tail needs a positive kappa to have an overlap");
    CR_SCRATCH(scratch);
    const size_t size = (size_t)f->size * g->size;
    double *w = CR_NEW(&scratch, double, size), *w_dot = CR_NEW(&scratch, double, size);
    CR_TRY(cr_arena_check(&scratch, err));
    for (int t = 0; t < f->terms; t++)
        for (int u = 0; u < g->terms; u++) {
            surface_integrals(f->space, f->surface[t], f->size, g->surface[u], g->size, w);
            surface_integrals(f->space, f->dot[t], f->size, g->surface[u], g->size, w_dot);
            add_term_pair(f, t, g, u, w, w_dot, overlap, kinetic);
            CR_TRY(cr_check_interrupt(err));
        }
    return CR_OK;
}
