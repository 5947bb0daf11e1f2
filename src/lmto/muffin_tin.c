#include "lmto/muffin_tin.h"

#include "atom/radial.h"
#include "base/matrix.h"
#include "base/vector.h"
#include "math/interpolate.h"
#include "math/quadrature.h"

/* A function of the free atom, which is zero beyond its mesh. */
static double atom_value(const cr_lmto_atom *atom, const double *f, double r, double *slope) {
    if (slope) *slope = 0;
    return r > atom->r[atom->points - 1] ? 0 : cr_interpolate(atom->points, atom->r, f, r, slope);
}

/* Slater's exchange stands in for the functional where only the shape of the basis depends on it. */
static double local_exchange(double density) { return -cbrt(3 / M_PI * fmax(density, 0)); }

/* What the other atoms add to a sphere, averaged over angles, at its nodes. */
typedef struct {
    const cr_lmto_atom *atom;
    double radius, electrostatic[CR_LMTO_NODES], density[CR_LMTO_NODES];
} surroundings;

static cr_status survey(const cr_lmto_space *space, const cr_lmto_atom *atoms, int k, surroundings *s, cr_error *err) {
    enum { ANGLES = 6 };
    double x[ANGLES], w[ANGLES];
    CR_TRY(cr_gauss_legendre(ANGLES, -1, 1, x, w, err));
    *s = (surroundings){.atom = &atoms[k], .radius = space->sites[k].radius};
    for (int j = 0; j < space->site_count; j++) {
        if (j == k) continue;
        const double distance = cr_distance3(space->sites[j].center, space->sites[k].center);
        for (int node = 0; node < CR_LMTO_NODES; node++)
            for (int i = 0; i < ANGLES; i++) {
                const double r = distance + x[i] * s->radius * cr_lmto_node(node), share = w[i] * r / (2 * distance);
                const double density = atom_value(&atoms[j], atoms[j].density, r, NULL);
                s->density[node] += share * density;
                s->electrostatic[node] +=
                    share * (atom_value(&atoms[j], atoms[j].potential, r, NULL) - local_exchange(density));
            }
    }
    return CR_OK;
}

/* V0 less the free atom's potential. */
static double potential_change(const surroundings *s, double r) {
    double polynomials[CR_LMTO_NODES];
    cr_lmto_lagrange(r / s->radius, polynomials);
    const double own = atom_value(s->atom, s->atom->density, r, NULL);
    return cr_dot(CR_LMTO_NODES, polynomials, s->electrostatic) +
           local_exchange(own + cr_dot(CR_LMTO_NODES, polynomials, s->density)) - local_exchange(own);
}

/* r V is nearly constant at the nucleus, where the free atom's mesh may end. */
static double atom_potential(const cr_lmto_atom *atom, double r) {
    const double known = fmax(r, atom->r[0]);
    return atom_value(atom, atom->potential, known, NULL) * known / r;
}

/* A radial function while it is being built: on the sphere's points, with its slope there. */
typedef struct {
    const cr_sphere *sphere;
    cr_muffin_tin *tin;
    double *change, *slopes;
} workshop;

static void sample_wave(const workshop *shop, const cr_radial_mesh *mesh, const cr_radial_wave *wave, int l, int a) {
    const int points = shop->sphere->points;
    shop->tin->functions[a] =
        (cr_lmto_radial){.l = l, .boundary = {wave->value[mesh->n - 1], wave->slope[mesh->n - 1]}};
    for (int i = 0; i < points; i++) {
        const int at = a * points + i;
        shop->tin->values[at] = cr_radial_interpolate(mesh, wave->value, shop->sphere->r[i], &shop->slopes[at]);
        /* Eq. (A3) */
        shop->tin->action[at] = shop->tin->energies[l] * shop->tin->values[at];
        if (a % 2) shop->tin->action[at] += shop->tin->values[at - points];
    }
}

static cr_status linearize(const workshop *shop, const surroundings *s, const cr_radial_mesh *mesh, cr_error *err) {
    CR_SCRATCH(scratch);
    const size_t n = mesh->n;
    double *potential = CR_NEW(&scratch, double, 5 * n);
    CR_TRY(cr_arena_check(&scratch, err));
    for (size_t i = 0; i < n; i++) potential[i] = atom_potential(s->atom, mesh->r[i]) + potential_change(s, mesh->r[i]);
    for (int l = 0; l <= shop->sphere->lmax; l++) {
        shop->tin->energies[l] = s->atom->energies[l] + potential_change(s, 0.7 * s->radius);
        const cr_radial_equation equation = {.mesh = mesh, .potential = potential, .l = l};
        cr_radial_wave phi = {shop->tin->energies[l], potential + n, potential + 2 * n};
        cr_radial_wave dot = {shop->tin->energies[l], potential + 3 * n, potential + 4 * n};
        cr_radial_linearize(&equation, &phi, &dot);
        sample_wave(shop, mesh, &phi, l, 2 * l);
        sample_wave(shop, mesh, &dot, l, 2 * l + 1);
    }
    return CR_OK;
}

/* H0 (r^p g) = r^p H0 g - p (p + 1) r^(p-2) g / 2 - p r^(p-1) g'. */
static void add_local(const workshop *shop, const cr_lmto_atom *atom, const cr_lmto_local *local, int a) {
    const int points = shop->sphere->points, p = local->power, phi = 2 * local->l;
    cr_muffin_tin *tin = shop->tin;
    for (int i = 0; i < points; i++) {
        const double r = shop->sphere->r[i];
        double g = tin->values[phi * points + i], slope = shop->slopes[phi * points + i];
        if (local->core) g = atom_value(atom, local->core, r, &slope);
        const double energy = local->core ? local->energy + shop->change[i] : tin->energies[local->l];
        tin->values[a * points + i] = pow(r, p) * g;
        tin->action[a * points + i] = pow(r, p) * ((energy - p * (p + 1) / (2 * r * r)) * g - p * slope / r);
    }
    const double s = shop->sphere->radius;
    cr_boundary g = tin->functions[phi].boundary;
    if (local->core) g.value = atom_value(atom, local->core, s, &g.slope);
    tin->functions[a] =
        (cr_lmto_radial){.l = local->l, .boundary = {pow(s, p) * g.value, pow(s, p) * (g.slope + p * g.value / s)}};
}

static void confine(const workshop *shop, int a) {
    cr_muffin_tin *tin = shop->tin;
    const size_t points = shop->sphere->points, phi = 2 * (size_t)tin->functions[a].l;
    const cr_boundary f = tin->functions[phi].boundary, dot = tin->functions[phi + 1].boundary;
    const cr_boundary own = tin->functions[a].boundary;
    const double parts[2] = {cr_wronskian(own, dot) / cr_wronskian(f, dot),
                             cr_wronskian(f, own) / cr_wronskian(f, dot)};
    double *values = tin->values + a * points, *action = tin->action + a * points, norm = 0;
    for (size_t t = 0; t < 2; t++) {
        cr_axpy(points, -parts[t], tin->values + (phi + t) * points, values);
        cr_axpy(points, -parts[t], tin->action + (phi + t) * points, action);
    }
    for (size_t i = 0; i < points; i++) norm += shop->sphere->weight[i] * values[i] * values[i];
    for (size_t i = 0; i < points; i++) {
        values[i] /= sqrt(norm);
        action[i] /= sqrt(norm);
    }
    tin->functions[a].boundary = (cr_boundary){0, 0};
}

cr_status cr_muffin_tin_new(cr_arena *arena, const cr_lmto_space *space, const cr_lmto_atom *atoms, int k,
                            cr_muffin_tin *tin, cr_error *err) {
    const cr_lmto_site *site = &space->sites[k];
    const cr_lmto_atom *atom = &atoms[k];
    const cr_sphere *sphere = site->exact.sphere;
    const int linear = 2 * (site->lmax + 1), count = linear + atom->local_count;
    const size_t size = (size_t)count * sphere->points;
    *tin = (cr_muffin_tin){.count = count,
                           .functions = CR_NEW(arena, cr_lmto_radial, count),
                           .potential = CR_NEW(arena, double, sphere->points),
                           .values = CR_NEW(arena, double, size),
                           .action = CR_NEW(arena, double, size)};
    const workshop shop = {sphere, tin, CR_NEW(arena, double, sphere->points), CR_NEW(arena, double, size)};
    CR_TRY(cr_arena_check(arena, err));

    surroundings s;
    CR_TRY(survey(space, atoms, k, &s, err));
    for (int i = 0; i < sphere->points; i++) {
        shop.change[i] = potential_change(&s, sphere->r[i]);
        tin->potential[i] = atom_potential(atom, sphere->r[i]) + shop.change[i];
    }
    cr_radial_mesh *mesh = NULL;
    CR_TRY(cr_radial_mesh_new(cr_radial_first(site->z), site->radius, 0.03, &mesh, err));
    const cr_status status = linearize(&shop, &s, mesh, err);
    cr_radial_mesh_free(mesh);
    CR_TRY(status);
    for (int a = linear; a < count; a++) {
        add_local(&shop, atom, &atom->locals[a - linear], a);
        if (atom->locals[a - linear].confined) confine(&shop, a);
    }
    for (int a = 0; a < count; a++) {
        tin->functions[a].row = tin->size;
        tin->size += 2 * tin->functions[a].l + 1;
    }
    if (cr_all_finite(size, tin->values) && cr_all_finite(size, tin->action)) return CR_OK;
    return cr_fail(err, CR_INVALID, "the radial functions of atom %d are not finite: check its radius", k + 1);
}

void cr_muffin_tin_matrices(const cr_muffin_tin *tin, const cr_sphere *sphere, double *overlap, double *hamiltonian) {
    for (int a = 0; a < tin->count; a++)
        for (int b = 0; b < tin->count; b++) {
            const cr_lmto_radial *f = &tin->functions[a], *g = &tin->functions[b];
            if (f->l != g->l) continue;
            double o = 0, h = 0;
            for (int i = 0; i < sphere->points; i++) {
                const double bra = sphere->weight[i] * tin->values[a * sphere->points + i];
                o += bra * tin->values[b * sphere->points + i];
                h += bra * tin->action[b * sphere->points + i];
            }
            for (int m = 0; m <= 2 * f->l; m++) {
                overlap[(f->row + m) * tin->size + g->row + m] = o;
                hamiltonian[(f->row + m) * tin->size + g->row + m] = h;
            }
        }
}
