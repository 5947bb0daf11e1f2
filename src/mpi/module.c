/* The optional module `crater.mpi`: strings between ranks, which is all that a sweep needs. Loading it starts MPI. */
#include <fcntl.h>
#include <lauxlib.h>
#include <limits.h>
#include <lua.h>
#include <mpi.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

__attribute__((visibility("default"))) int luaopen_crater_mpi(lua_State *L);

static int check_rank(lua_State *L, int index) {
    int size;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    const lua_Integer rank = luaL_checkinteger(L, index);
    luaL_argcheck(L, rank >= 0 && rank < size, index, "no such rank");
    return (int)rank;
}

/* send(rank, text) */
static int send_text(lua_State *L) {
    size_t size;
    const int rank = check_rank(L, 1);
    const char *text = luaL_checklstring(L, 2, &size);
    luaL_argcheck(L, size <= INT_MAX, 2, "the message is longer than 2 GB");
    MPI_Send(text, (int)size, MPI_CHAR, rank, 0, MPI_COMM_WORLD);
    return 0;
}

/* A text that has arrived and its sender, or nothing. It never waits: MPI would spin on a core that a worker needs. */
static int poll_text(lua_State *L) {
    int arrived = 0, size;
    MPI_Status status;
    /* A probe that finds nothing takes in what has come, for the next one to find. */
    for (int i = 0; i < 2 && !arrived; i++) MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &arrived, &status);
    if (!arrived) return 0;
    MPI_Get_count(&status, MPI_CHAR, &size);
    luaL_Buffer buffer;
    MPI_Recv(luaL_buffinitsize(L, &buffer, size), size, MPI_CHAR, status.MPI_SOURCE, 0, MPI_COMM_WORLD, &status);
    luaL_pushresultsize(&buffer, size);
    lua_pushinteger(L, status.MPI_SOURCE);
    return 2;
}

/* mute(flag) discards the standard output, or brings it back from the upvalue. */
static int mute(lua_State *L) {
    fflush(stdout);
    const int target =
        lua_toboolean(L, 1) ? open("/dev/null", O_WRONLY) : dup((int)lua_tointeger(L, lua_upvalueindex(1)));
    if (target >= 0) {
        dup2(target, STDOUT_FILENO);
        close(target);
    }
    return 0;
}

/* A rank that fails must not wait for the others: leaving without a word makes mpirun end them all. */
static void finish(int status, void *owner) {
    if (status == 0 && (intptr_t)owner == getpid()) MPI_Finalize();
}

int luaopen_crater_mpi(lua_State *L) {
    int started, provided, rank, size;
    MPI_Initialized(&started);
    if (!started) {
        MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
        on_exit(finish, (void *)(intptr_t)getpid()); // NOLINT(performance-no-int-to-ptr)
        unsetenv("OMPI_COMM_WORLD_SIZE");            /* programs that the script starts are no ranks */
        unsetenv("PMIX_RANK");
    }
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    static const luaL_Reg functions[] = {{"send", send_text}, {"poll", poll_text}, {"mute", mute}, {NULL, NULL}};
    lua_newtable(L);
    lua_pushinteger(L, fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0));
    luaL_setfuncs(L, functions, 1);
    lua_pushinteger(L, rank);
    lua_setfield(L, -2, "rank");
    lua_pushinteger(L, size);
    lua_setfield(L, -2, "size");
    return 1;
}
