/* Sums that threads gather separately. Loops over them use a static schedule, so that a run repeats to the last bit. */
#pragma once

#include <omp.h>

#include "base/arena.h"
#include "base/matrix.h"

typedef struct {
    size_t size, stride;
    int threads;
    double *parts;
} cr_thread_sums;

static inline cr_thread_sums cr_thread_sums_new(cr_arena *arena, size_t size) {
    const size_t stride = (size + 15) / 16 * 16; /* threads share no cache line */
    const int threads = omp_get_max_threads();
    return (cr_thread_sums){size, stride, threads, CR_NEW(arena, double, stride *threads)};
}

/* The calling thread's part. */
static inline double *cr_thread_sum(const cr_thread_sums *sums) {
    return sums->parts + sums->stride * omp_get_thread_num();
}

/* Adds all parts to `total`. */
static inline void cr_thread_sums_add(const cr_thread_sums *sums, double *total) {
    for (int t = 0; t < sums->threads; t++) cr_axpy(sums->size, 1, sums->parts + sums->stride * t, total);
}
