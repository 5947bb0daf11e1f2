#include "grid/grid.h"

#include <limits.h>
#include <math.h>

#include "base/simd.h"
#include "base/threads.h"
#include "base/vector.h"
#include "grid/partition.h"
#include "math/quadrature.h"

typedef struct {
    double r[3], weight;
    int site;
} point;

typedef struct {
    int count;
    double (*directions)[3], *weights;
} angular_rule;

static cr_status check_sites(int site_count, const cr_grid_site *sites, size_t *total, cr_error *err) {
    for (int a = 0; a < site_count; a++) {
        if (!(sites[a].size > 1e-6 && sites[a].size < 1e6 && cr_norm3(sites[a].position) < 1e9))
            return cr_fail(err, CR_INVALID, "site %d of the grid has an impossible size or position", a + 1);
        for (int b = 0; b < a; b++)
            if (cr_distance3(sites[a].position, sites[b].position) < 1e-6)
                return cr_fail(err, CR_INVALID, "atoms %d and %d are on one spot", b + 1, a + 1);
        for (const cr_grid_shell *shell = sites[a].shells; shell < sites[a].shells + sites[a].shell_count; shell++) {
            if (shell->degree < 0 || shell->degree > CR_LEBEDEV_MAX_DEGREE || !(shell->r >= 0 && shell->r < 1e6))
                return cr_fail(err, CR_INVALID, "a grid's shell needs a radius below 1e6 and a degree from 0 to %d",
                               CR_LEBEDEV_MAX_DEGREE);
            *total += cr_lebedev_size(shell->degree);
        }
    }
    return *total < INT_MAX / 2 ? CR_OK : cr_fail(err, CR_INVALID, "a grid of %zu points is too large", *total);
}

static cr_status lay_shells(int site_count, const cr_grid_site *sites, point *next, cr_error *err) {
    CR_SCRATCH(scratch);
    angular_rule rules[CR_LEBEDEV_MAX_DEGREE + 1] = {{0}};
    for (int a = 0; a < site_count; a++)
        for (const cr_grid_shell *shell = sites[a].shells; shell < sites[a].shells + sites[a].shell_count; shell++) {
            angular_rule *rule = &rules[shell->degree];
            if (!rule->count) {
                rule->directions = cr_arena_take(&scratch, cr_lebedev_size(shell->degree), sizeof(double[3]));
                rule->weights = CR_NEW(&scratch, double, cr_lebedev_size(shell->degree));
                CR_TRY(cr_arena_check(&scratch, err));
                rule->count = cr_lebedev(shell->degree, rule->directions, rule->weights);
            }
            for (int i = 0; i < rule->count; i++, next++) {
                *next = (point){.weight = shell->weight * rule->weights[i], .site = a};
                for (int x = 0; x < 3; x++) next->r[x] = sites[a].position[x] + shell->r * rule->directions[i][x];
            }
        }
    return CR_OK;
}

static void fill_block(cr_block *block, int count, const point *points) {
    for (int p = 0; p < CR_BLOCK; p++) {
        const point *source = points + (p < count ? p : 0);
        block->x[p] = source->r[0];
        block->y[p] = source->r[1];
        block->z[p] = source->r[2];
        block->weight[p] = p < count ? source->weight : 0;
        block->site[p] = source->site;
    }
}

void cr_block_from_points(cr_block *block, int count, const double (*points)[3]) {
    point copies[CR_BLOCK] = {{{0}, 0, 0}};
    for (int p = 0; p < count && p < CR_BLOCK; p++)
        copies[p] = (point){{points[p][0], points[p][1], points[p][2]}, 1, 0};
    fill_block(block, count, copies);
}

static cr_partition_work *work_for_threads(const cr_partition *partition, cr_arena *arena) {
    cr_partition_work *work = CR_NEW(arena, cr_partition_work, omp_get_max_threads());
    for (int t = 0; work && t < omp_get_max_threads(); t++) work[t] = cr_partition_work_new(partition, arena);
    return work;
}

/* Multiplies the weights by the sites' shares, and drops the points that are left with none. */
static cr_status share_space(const cr_partition *partition, double least_share, point *points, int *count,
                             cr_error *err) {
    CR_SCRATCH(scratch);
    cr_partition_work *work = work_for_threads(partition, &scratch);
    CR_TRY(cr_arena_check(&scratch, err));
    const int total = *count;
#pragma omp parallel for schedule(dynamic, 16)
    for (int first = 0; first < total; first += CR_BLOCK) {
        if (cr_interrupted(err)) continue;
        cr_block block;
        double shares[CR_BLOCK];
        fill_block(&block, total - first, points + first);
        cr_partition_shares(partition, &block, &work[omp_get_thread_num()], shares);
        for (int p = 0; p < cr_min(CR_BLOCK, total - first); p++)
            points[first + p].weight *= shares[p] > least_share ? shares[p] : 0;
    }
    *count = 0;
    for (int i = 0; i < total; i++)
        if (points[i].weight != 0) points[(*count)++] = points[i];
    return cr_check_interrupt(err);
}

/* Judged from a sample, which is enough to choose a cut. */
static int widest_axis(const point *points, int count) {
    double low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
    for (int i = 0; i < count; i += 1 + count / 100)
        for (int x = 0; x < 3; x++) {
            low[x] = points[i].r[x] < low[x] ? points[i].r[x] : low[x];
            high[x] = points[i].r[x] > high[x] ? points[i].r[x] : high[x];
        }
    int axis = 0;
    for (int x = 1; x < 3; x++)
        if (high[x] - low[x] > high[axis] - low[axis]) axis = x;
    return axis;
}

/* Hoare's selection: afterwards no point before the k-th lies beyond one after it. */
static void select_along(point *points, int count, int k, int axis) {
    for (int low = 0, high = count - 1; low < high;) {
        const double pivot = points[k].r[axis];
        int i = low, j = high;
        while (i <= j) {
            while (points[i].r[axis] < pivot) i++;
            while (points[j].r[axis] > pivot) j--;
            if (i > j) break;
            const point swap = points[i];
            points[i++] = points[j];
            points[j--] = swap;
        }
        if (j < k) low = i;
        if (k < i) high = j;
    }
}

/* Halves the points along their widest axis until each part is one block. */
static void sort_into_blocks(point *points, int count, cr_block *blocks) {
    if (count <= CR_BLOCK) {
        if (count) fill_block(blocks, count, points);
        return;
    }
    const int left_blocks = (count + CR_BLOCK - 1) / CR_BLOCK / 2, left = left_blocks * CR_BLOCK;
    select_along(points, count, left, widest_axis(points, count));
#pragma omp task if (count > 4000)
    sort_into_blocks(points, left, blocks);
    sort_into_blocks(points + left, count - left, blocks + left_blocks);
}

static cr_partition *new_partition(int count, const cr_grid_site *sites, cr_arena *arena) {
    cr_partition *partition = CR_NEW(arena, cr_partition, 1);
    double(*positions)[3] = cr_arena_take(arena, count, sizeof(double[3])), *sizes = CR_NEW(arena, double, count);
    if (arena->refused) return NULL;
    for (int a = 0; a < count; a++) {
        sizes[a] = sites[a].size;
        for (int x = 0; x < 3; x++) positions[a][x] = sites[a].position[x];
    }
    *partition = (cr_partition){count, positions, sizes};
    return partition;
}

cr_status cr_grid_new(int site_count, const cr_grid_site *sites, double least_share, cr_grid **out, cr_error *err) {
    size_t total = 0;
    CR_TRY(check_sites(site_count, sites, &total, err));
    CR_SCRATCH(scratch);
    point *points = CR_NEW(&scratch, point, total);
    CR_TRY(cr_arena_check(&scratch, err));
    CR_SCRATCH(arena);
    cr_grid *grid = CR_NEW(&arena, cr_grid, 1);
    cr_partition *partition = new_partition(site_count, sites, &arena);
    CR_TRY(cr_arena_check(&arena, err));

    int count = (int)total;
    CR_TRY(lay_shells(site_count, sites, points, err));
    CR_TRY(share_space(partition, least_share, points, &count, err));
    const int block_count = (count + CR_BLOCK - 1) / CR_BLOCK;
    cr_block *blocks = CR_NEW(&arena, cr_block, block_count);
    CR_TRY(cr_arena_check(&arena, err));
#pragma omp parallel
#pragma omp single
    sort_into_blocks(points, count, blocks);
    *grid = (cr_grid){cr_arena_move(&arena), count, block_count, blocks, partition};
    *out = grid;
    return CR_OK;
}

void cr_grid_free(cr_grid *grid) {
    if (grid) cr_arena_release(&grid->arena);
}

int cr_grid_site_count(const cr_grid *grid) { return grid->partition->count; }

cr_status cr_grid_weight_gradient(const cr_grid *grid, const double *f, double (*gradient)[3], cr_error *err) {
    CR_SCRATCH(scratch);
    cr_partition_work *work = work_for_threads(grid->partition, &scratch);
    const cr_thread_sums sums = cr_thread_sums_new(&scratch, 3 * (size_t)grid->partition->count);
    CR_TRY(cr_arena_check(&scratch, err));
#pragma omp parallel for schedule(static, 1)
    for (int b = 0; b < grid->block_count; b++)
        if (!cr_interrupted(err))
            cr_partition_gradient(grid->partition, &grid->blocks[b], f + (size_t)b * CR_BLOCK,
                                  &work[omp_get_thread_num()], (double(*)[3])cr_thread_sum(&sums));
    cr_thread_sums_add(&sums, *gradient);
    return cr_check_interrupt(err);
}
