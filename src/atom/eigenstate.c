/* Eigenstates by shooting. A solution from the origin and one from the boundary meet at the outer turning point.
 * The difference of their phases there rises with the energy and vanishes at the state with the wanted nodes, and its
 * slope is known from the norms. So Newton's method applies, inside a bracket that every trial narrows. */
#include <math.h>

#include "atom/system.h"

/* One trial. Each half has an amplitude at the joint, the length of the vector (R, r R'). */
typedef struct {
    int joint, end;
    double mismatch, rate; /* of the phase, and its derivative in the energy */
    double inner, outer;   /* the factors that join the halves with norm 1 */
} shot;

double cr_radial_phase(int nodes, double radius, double value, double slope) {
    return nodes + atan2(fabs(value), value < 0 ? -radius * slope : radius * slope) / M_PI;
}

/* Sets the wave at point `end` as the boundary demands, and returns the nodes inside that point. */
static int impose(const cr_radial_equation *eq, cr_radial_boundary boundary, int end, cr_radial_wave *wave) {
    bool on_surface = end == eq->mesh->n - 1;
    if (boundary.kind == CR_RADIAL_MATCHED) {
        double angle = M_PI * (boundary.phase - floor(boundary.phase));
        wave->value[end] = sin(angle);
        wave->slope[end] = cos(angle) / eq->mesh->r[end];
        return (int)boundary.phase;
    }
    double outside = boundary.kind == CR_RADIAL_CORE && on_surface ? boundary.outside : eq->potential[end];
    cr_radial_start_tail(eq, outside, end, wave);
    return boundary.nodes;
}

/* A decaying boundary condition moves with the energy, as if the state had this much more norm beyond the mesh. */
static double norm_beyond(const cr_radial_equation *eq, cr_radial_boundary boundary, int end,
                          const cr_radial_wave *wave) {
    double r = eq->mesh->r[end], decay = -0.5 - r * wave->slope[end];
    return boundary.kind != CR_RADIAL_MATCHED && decay > 1e-6 ? r * r * r / (2 * decay) : 0;
}

static shot shoot(const cr_radial_equation *eq, cr_radial_boundary boundary, cr_radial_wave *wave) {
    int last = eq->mesh->n - 1, joint = cr_radial_turning_point(eq, wave->energy);
    if (joint < CR_RADIAL_ORDER || joint > last - CR_RADIAL_ORDER) joint = last;
    int end = boundary.kind == CR_RADIAL_MATCHED ? last : cr_radial_tail_end(eq, wave->energy, joint);
    double r = eq->mesh->r[joint];

    int nodes = impose(eq, boundary, end, wave);
    double beyond = norm_beyond(eq, boundary, end, wave);
    if (joint < end) nodes -= cr_radial_continue(eq, end, joint, wave);
    double value = wave->value[joint], slope = wave->slope[joint], outer = hypot(value, r * slope);
    double wanted = cr_radial_phase(nodes, r, value, slope);

    nodes = cr_radial_outward(eq, joint, wave);
    double inner = hypot(wave->value[joint], r * wave->slope[joint]);
    double sign = copysign(1, value * wave->value[joint] + r * r * slope * wave->slope[joint]);
    double norm = cr_radial_partial_overlap(eq, wave, wave, 0, joint) / (inner * inner) +
                  cr_radial_partial_overlap(eq, wave, wave, joint + 1, end) / (outer * outer);
    return (shot){.joint = joint,
                  .end = end,
                  .mismatch = cr_radial_phase(nodes, r, wave->value[joint], wave->slope[joint]) - wanted,
                  .rate = 2 * cr_radial_mass(eq, wave->energy, joint) * (norm + beyond / (outer * outer)) / (M_PI * r),
                  .inner = 1 / (inner * sqrt(norm)),
                  .outer = sign / (outer * sqrt(norm))};
}

static void join(shot trial, cr_radial_wave *wave) {
    for (int i = 0; i <= trial.end; i++) {
        double factor = i <= trial.joint ? trial.inner : trial.outer;
        wave->value[i] *= factor;
        wave->slope[i] *= factor;
    }
}

/* Newton's step if it is modest and stays inside the bracket; else bisection, or a stride towards an open side. */
static double next_energy(double energy, double step, double low, double high, bool bisect) {
    double stride = 0.5 + 0.5 * fabs(energy), next = energy + fmax(-stride, fmin(stride, step));
    if (isinf(low) || isinf(high)) bisect = false;
    if (!bisect && next > low && next < high) return next;
    if (isinf(low)) return high - stride;
    return isinf(high) ? low + stride : (low + high) / 2;
}

/* Below the bottom of the potential a decaying state cannot lie, and a trial there would overflow. */
static bool too_deep(const cr_radial_equation *eq, cr_radial_boundary boundary, double energy) {
    if (eq->relativistic && energy < -CR_LIGHT_SPEED * CR_LIGHT_SPEED) return true;
    if (cr_radial_turning_point(eq, energy) >= CR_RADIAL_ORDER) return false;
    int last = eq->mesh->n - 1;
    return boundary.kind == CR_RADIAL_BOUND ||
           eq->mesh->step * cr_radial_decay_rate(eq, eq->potential[last], energy, last) > 1.2;
}

bool cr_radial_eigenstate(const cr_radial_equation *eq, cr_radial_boundary boundary, cr_radial_wave *wave) {
    double low = -INFINITY, previous = INFINITY;
    double high = boundary.kind == CR_RADIAL_BOUND ? fmax(0, eq->potential[eq->mesh->n - 1]) : INFINITY;
    if (!(wave->energy < high && isfinite(wave->energy))) wave->energy = fmin(high, 0) - 0.1;
    for (int trials = 0; trials < 200; trials++) {
        double energy = wave->energy, step = INFINITY, tolerance = 1e-11 * (1 + fabs(energy));
        if (!too_deep(eq, boundary, energy)) {
            shot trial = shoot(eq, boundary, wave);
            step = -trial.mismatch / trial.rate;
            if (fabs(trial.mismatch) < 1e-2 && (fabs(step) < tolerance || high - low < 1e-3 * tolerance)) {
                join(trial, wave);
                wave->energy += step;
                return isfinite(trial.inner) && isfinite(trial.outer);
            }
            if (!isfinite(step)) step = -INFINITY; /* oscillations too fast for the mesh */
        }
        *(step > 0 ? &low : &high) = energy;
        wave->energy = next_energy(energy, step, low, high, fabs(step) > 0.7 * previous);
        previous = fabs(wave->energy - energy);
        if (previous < 1e-5 * tolerance) break;
    }
    return false;
}
