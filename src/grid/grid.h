/* A molecular grid: spherical shells of points about each site, weighted so that the sites share space smoothly,
 * and sorted into compact blocks. */
#pragma once

#include "base/arena.h"

/* Points in a block. The last block is padded with points of zero weight, so every block is full. */
enum { CR_BLOCK = 128 };

typedef struct {
    double r, weight; /* the weight includes r^2 dr */
    int degree;       /* of the Lebedev rule */
} cr_grid_shell;

typedef struct {
    double position[3];
    double size; /* of two neighbours, the larger gets more of the space between them; only ratios matter */
    int shell_count;
    const cr_grid_shell *shells;
} cr_grid_site;

typedef struct {
    double x[CR_BLOCK], y[CR_BLOCK], z[CR_BLOCK], weight[CR_BLOCK];
    int site[CR_BLOCK]; /* the one that a point moves with */
} cr_block;

typedef struct {
    cr_arena arena;
    int point_count, block_count; /* point i is entry i % CR_BLOCK of block i / CR_BLOCK */
    cr_block *blocks;
    struct cr_partition *partition;
} cr_grid;

/* Points whose site has less than `least_share` of the space there are left out. */
cr_status cr_grid_new(int site_count, const cr_grid_site *sites, double least_share, cr_grid **out, cr_error *err);
void cr_grid_free(cr_grid *grid); /* accepts NULL */
int cr_grid_site_count(const cr_grid *grid);

/* Adds the sum over points of f times the derivative of the weight, as each site moves with its points.
 * f has block_count * CR_BLOCK values. */
cr_status cr_grid_weight_gradient(const cr_grid *grid, const double *f, double (*gradient)[3], cr_error *err);

/* Fills a block, with unit weights, from the first CR_BLOCK of `count` points. */
void cr_block_from_points(cr_block *block, int count, const double (*points)[3]);
