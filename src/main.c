/* The crater program: starts Lua and hands over to crater.cli. */
#include <lauxlib.h>
#include <limits.h>
#include <lua.h>
#include <lualib.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* The modules lie at fixed places relative to the program, in a checkout and in an installation alike. */
static const char *const START =
    "local here = ...\n"
    "package.path = here .. '/../lua/?.lua;' .. here .. '/../lua/?/init.lua;' .. package.path\n"
    "package.cpath = here .. '/lib/?.so;' .. package.cpath\n"
    "return require('crater.cli')(table.pack(select(2, ...)))";

int main(int argc, char **argv) {
    char here[PATH_MAX] = {0};
    if (readlink("/proc/self/exe", here, sizeof here - 1) < 0) return 1;
    *strrchr(here, '/') = '\0';
    lua_State *L = luaL_newstate();
    luaL_openlibs(L);
    luaL_loadstring(L, START);
    lua_pushstring(L, here);
    for (int i = 1; i < argc && lua_checkstack(L, 1); i++) lua_pushstring(L, argv[i]);
    const int failed = lua_pcall(L, lua_gettop(L) - 1, 1, 0);
    if (failed) fprintf(stderr, "crater: %s\n", lua_tostring(L, -1));
    const int status = failed ? 1 : (int)lua_tointeger(L, -1);
    lua_close(L);
    return status;
}
