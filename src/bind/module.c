/* The engine as the Lua module `crater.core`. */
#include <cblas.h>
#include <gsl/gsl_errno.h>
#include <malloc.h>
#include <omp.h>

#include "base/arena.h"
#include "bind/bind.h"

__attribute__((visibility("default"))) int luaopen_crater_core(lua_State *L);

static const struct {
    const char *name;
    void (*open)(lua_State *L);
} bindings[] = {
#define CR_BINDING(name) {#name, cr_open_##name},
#include "bindings.inc"
};

/* threads([count]) sets the number of threads, and gives it. */
static int threads(lua_State *L) {
    if (!lua_isnoneornil(L, 1)) {
        const int count = cr_check_int(L, 1, "the number of threads", 1, 4 * omp_get_num_procs());
        openblas_set_num_threads(count);
        omp_set_num_threads(count);
    }
    lua_pushinteger(L, omp_get_max_threads());
    return 1;
}

static int clock_seconds(lua_State *L) {
    lua_pushnumber(L, omp_get_wtime());
    return 1;
}

static int memory_available(lua_State *L) {
    lua_pushnumber(L, (double)cr_memory_available());
    return 1;
}

/* The name of OpenBLAS's kernel, and whether its threads are a second set beside OpenMP's. */
static int blas(lua_State *L) {
    lua_pushstring(L, openblas_get_corename());
    lua_pushboolean(L, openblas_get_parallel() == OPENBLAS_THREAD);
    return 2;
}

void cr_open_machine(lua_State *L) {
    static const luaL_Reg functions[] = {{"threads", threads},
                                         {"clock", clock_seconds},
                                         {"memory_available", memory_available},
                                         {"blas", blas},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}

int luaopen_crater_core(lua_State *L) {
    gsl_set_error_handler_off(); /* the default one aborts */
#ifdef __GLIBC__
    /* Every iteration frees and takes the same matrices. Handing them back to the kernel costs a fault a page. */
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 128 << 20);
#endif
    lua_newtable(L);
    for (size_t i = 0; i < sizeof bindings / sizeof *bindings; i++) {
        lua_newtable(L);
        bindings[i].open(L);
        lua_setfield(L, -2, bindings[i].name);
    }
    return 1;
}
