/* Errors, and checked numbers, points and fields. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "bind/bind.h"

/* On Ctrl-C, both lua5.4 and the crater program set this very hook on the main thread. Reading it is safe anywhere. */
static bool stop_hook_is_set(const void *context) {
    lua_State *main_thread = (lua_State *)context;
    const int every_event = LUA_MASKCALL | LUA_MASKRET | LUA_MASKLINE | LUA_MASKCOUNT;
    return lua_gethookmask(main_thread) == every_event && lua_gethookcount(main_thread) == 1;
}

cr_error cr_lua_error(lua_State *L) {
    lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
    const cr_error err = {.interrupted = stop_hook_is_set, .context = lua_tothread(L, -1)};
    lua_pop(L, 1);
    return err;
}

void cr_lua_raise(lua_State *L, const char *format, ...) {
    char message[640];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    lua_pushstring(L, message);
    lua_error(L);
    __builtin_unreachable();
}

void cr_lua_check(lua_State *L, cr_status status, const cr_error *err) {
    if (status != CR_OK) cr_lua_raise(L, "%s", err->message);
}

double cr_check_number(lua_State *L, int index, const char *name) {
    if (lua_type(L, index) != LUA_TNUMBER)
        cr_lua_raise(L, "%s must be a number, not %s", name, luaL_typename(L, index));
    const double value = lua_tonumber(L, index);
    if (!isfinite(value)) cr_lua_raise(L, "%s must be finite, not %g", name, value);
    return value;
}

double cr_check_positive(lua_State *L, int index, const char *name) {
    const double value = cr_check_number(L, index, name);
    if (value <= 0) cr_lua_raise(L, "%s must be positive, not %g", name, value);
    return value;
}

int cr_check_int(lua_State *L, int index, const char *name, int low, int high) {
    const double value = cr_check_number(L, index, name);
    if (value != floor(value) || value < low || value > high)
        cr_lua_raise(L, "%s must be a whole number from %d to %d, not %.15g", name, low, high, value);
    return (int)value;
}

int cr_check_list(lua_State *L, int index, const char *name, int low, int high) {
    if (!lua_istable(L, index)) cr_lua_raise(L, "%s must be a list, not %s", name, luaL_typename(L, index));
    const lua_Integer length = luaL_len(L, index);
    if (low == high && length != low) cr_lua_raise(L, "%s must have %d entries, not %lld", name, low, length);
    if (length < low || length > high)
        cr_lua_raise(L, "%s must have from %d to %d entries, not %lld", name, low, high, length);
    return (int)length;
}

void cr_check_point(lua_State *L, int index, const char *name, double point[3]) {
    lua_pushvalue(L, index);
    const cr_array *vector = cr_check_vector(L, -1, name, 3);
    for (int x = 0; x < 3; x++) point[x] = vector->data[x];
    lua_pop(L, 1);
}

int cr_push_field(lua_State *L, int index, const char *name) {
    if (!lua_istable(L, index))
        cr_lua_raise(L, "expected a table with the field '%s', not %s", name, luaL_typename(L, index));
    luaL_checkstack(L, LUA_MINSTACK, "too many arrays in one call");
    return lua_getfield(L, index, name);
}

bool cr_has_field(lua_State *L, int index, const char *name) {
    const bool present = cr_push_field(L, index, name) != LUA_TNIL;
    lua_pop(L, 1);
    return present;
}

double cr_field_number(lua_State *L, int index, const char *name) {
    cr_push_field(L, index, name);
    const double value = cr_check_number(L, -1, name);
    lua_pop(L, 1);
    return value;
}

double cr_field_number_or(lua_State *L, int index, const char *name, double fallback) {
    return cr_has_field(L, index, name) ? cr_field_number(L, index, name) : fallback;
}

int cr_field_int(lua_State *L, int index, const char *name, int low, int high) {
    cr_push_field(L, index, name);
    const int value = cr_check_int(L, -1, name, low, high);
    lua_pop(L, 1);
    return value;
}

bool cr_field_flag(lua_State *L, int index, const char *name) {
    cr_push_field(L, index, name);
    const bool value = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return value;
}

void cr_field_point(lua_State *L, int index, const char *name, double point[3]) {
    cr_push_field(L, index, name);
    cr_check_point(L, -1, name, point);
    lua_pop(L, 1);
}

void cr_set_number(lua_State *L, const char *name, double value) {
    lua_pushnumber(L, value);
    lua_setfield(L, -2, name);
}

void cr_set_integer(lua_State *L, const char *name, lua_Integer value) {
    lua_pushinteger(L, value);
    lua_setfield(L, -2, name);
}

void cr_push_list(lua_State *L, int count, const double *values) {
    lua_createtable(L, count, 0);
    for (int i = 0; i < count; i++) {
        lua_pushnumber(L, values[i]);
        lua_rawseti(L, -2, i + 1);
    }
}
