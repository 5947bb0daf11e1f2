/* generate tables|kernels: writes, at build time, the tables of gaussian/hermite.h or the unrolled recurrences that
 * gaussian/kernel.h includes. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "gaussian/hermite.h"
#include "math/harmonics.h"

enum { HERMITES = CR_HERMITE_COUNT(CR_HERMITE_ORDER), HARMONICS = (CR_SHELL_LMAX + 1) * (CR_SHELL_LMAX + 1) };

static cr_hermite hermites[HERMITES];
static cr_monomial monomials[HARMONICS * CR_HERMITE_COUNT(CR_SHELL_LMAX)];
static int monomial_start[HARMONICS + 1];

static void number_hermite(int t, int u, int v) {
    int power[3] = {t, u, v}, axis = 0;
    for (int x = 0; x < 3; x++) /* the least power that is not zero: a power of 1 needs only one term */
        if (power[x] && (!power[axis] || power[x] < power[axis])) axis = x;
    cr_hermite *h = &hermites[cr_hermite_index(t, u, v)];
    *h = (cr_hermite){{t, u, v}, axis, {0, 0}};
    for (int step = 0; step < 2 && --power[axis] >= 0; step++)
        h->lower[step] = (short)cr_hermite_index(power[0], power[1], power[2]);
}

static void fill_tables(void) {
    for (int t = 0; t <= CR_HERMITE_ORDER; t++)
        for (int u = 0; t + u <= CR_HERMITE_ORDER; u++)
            for (int v = 0; t + u + v <= CR_HERMITE_ORDER; v++) number_hermite(t, u, v);
    int count = 0;
    for (int l = 0; l <= CR_SHELL_LMAX; l++)
        for (int m = -l; m <= l; m++) {
            for (int i = 0; i <= l; i++)
                for (int j = 0; i + j <= l; j++) {
                    const double weight = cr_solid_harmonic_coefficient(l, m, i, j);
                    if (fabs(weight) > 1e-12) monomials[count++] = (cr_monomial){{i, j, l - i - j}, weight};
                }
            monomial_start[cr_lm(l, m) + 1] = count;
        }
}

/* F_n(T) = exp(-T) times the sum of (2T)^k / ((2n + 1)(2n + 3)...(2n + 2k + 1)), whose terms are all positive. */
static double boys(int n, long double t) {
    long double term = 1.0L / (2 * n + 1), sum = 0;
    for (int k = 1; term > 1e-22L * sum; k++) {
        sum += term;
        term *= 2 * t / (2 * n + 2 * k + 1);
    }
    return (double)(expl(-t) * sum);
}

static void print_tables(void) {
    puts("const cr_hermite cr_hermites[] = {");
    for (const cr_hermite *h = hermites; h < hermites + HERMITES; h++)
        printf("{{%d, %d, %d}, %d, {%d, %d}},\n", h->power[0], h->power[1], h->power[2], h->axis, h->lower[0],
               h->lower[1]);
    puts("};\nconst cr_monomial cr_monomials[] = {");
    for (const cr_monomial *term = monomials; term < monomials + monomial_start[HARMONICS]; term++)
        printf("{{%d, %d, %d}, %.17g},\n", term->power[0], term->power[1], term->power[2], term->weight);
    puts("};\nconst int cr_monomial_start[] = {");
    for (int lm = 0; lm <= HARMONICS; lm++) printf("%d,\n", monomial_start[lm]);
    puts("};\nconst double cr_boys[][CR_HERMITE_ORDER + CR_BOYS_TERMS] = {");
    for (int i = 0; i < CR_BOYS_ROWS; i++) {
        printf("{");
        for (int n = 0; n < CR_HERMITE_ORDER + CR_BOYS_TERMS; n++)
            printf("%.17g, ", boys(n, (long double)i / CR_BOYS_STEPS));
        puts("},");
    }
    puts("};");
}

/* One kernel: the Hermite Gaussians through `order` against the solid harmonics of one l. */
typedef struct {
    int l;
    signed char state[CR_HERMITE_ORDER + 1][HERMITES]; /* of R^n_tuv: 0 not yet met, 1 declared, -1 zero */
} kernel;

/* Declares R^n_tuv, after what it needs, by McMurchie and Davidson's R^n_{t+1} = X R^{n+1}_t + t R^{n+1}_{t-1}.
 * The R^n_000 with n < l cancel in a solid harmonic, so they count as zero. Returns false for a zero. */
static bool declare(kernel *k, int n, int index) {
    signed char *state = &k->state[n][index];
    if (*state) return *state > 0;
    const cr_hermite *h = &hermites[index];
    const int t = h->power[h->axis] - 1;
    const bool first = index && declare(k, n + 1, h->lower[0]), second = t > 0 && declare(k, n + 1, h->lower[1]);
    *state = first || second || (!index && n >= k->l) ? 1 : -1;
    if (*state < 0) return false;
    printf("        const cr_lanes r%d_%d =", n, index);
    if (!index) printf(" seeds->r[%d]", n - k->l);
    if (first) printf(" + seeds->offset[%d] * r%d_%d", h->axis, n + 1, h->lower[0]);
    if (second) printf(" + %d.0 * r%d_%d", t, n + 1, h->lower[1]);
    puts(";");
    return true;
}

static int raised(int index, const cr_monomial *term) {
    const unsigned char *power = hermites[index].power;
    return cr_hermite_index(power[0] + term->power[0], power[1] + term->power[1], power[2] + term->power[2]);
}

static void print_integral(kernel *k, int index, int m) {
    const int lm = cr_lm(k->l, m);
    const cr_monomial *first = monomials + monomial_start[lm], *end = monomials + monomial_start[lm + 1];
    for (const cr_monomial *term = first; term < end; term++) declare(k, 0, raised(index, term));
    printf("        out[%d * CR_CHUNK + %d] =", index, k->l + m);
    for (const cr_monomial *term = first; term < end; term++)
        if (declare(k, 0, raised(index, term))) printf(" + %.17g * r0_%d", term->weight, raised(index, term));
    puts(";");
}

/* Larger kernels would outgrow the instruction cache, and are rare: a loop serves them. */
static bool is_unrolled(int order, int l) { return order + l <= 9 && order <= 7 && l <= 4; }

static void print_kernels(void) {
    static kernel k;
    for (int order = 0; order <= CR_PAIR_ORDER; order++)
        for (int l = 0; is_unrolled(order, l); l++) {
            k = (kernel){.l = l};
            printf("static void recur_%d_%d(int count, const seed *restrict seeds, cr_lanes *restrict out) {\n"
                   "    for (; count > 0; count--, seeds++, out += %d) {\n",
                   order, l, 2 * l + 1);
            for (int index = 0; index < CR_HERMITE_COUNT(order); index++)
                for (int m = -l; m <= l; m++) print_integral(&k, index, m);
            puts("    }\n}\n");
        }
    puts("static const recurrence unrolled[CR_PAIR_ORDER + 1][CR_SHELL_LMAX + 1] = {");
    for (int order = 0; order <= CR_PAIR_ORDER; order++)
        for (int l = 0; is_unrolled(order, l); l++) printf("    [%d][%d] = recur_%d_%d,\n", order, l, order, l);
    puts("};");
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    fill_tables();
    if (strcmp(argv[1], "tables") == 0) print_tables();
    else print_kernels();
    return fflush(stdout) != 0;
}
