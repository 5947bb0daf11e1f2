/* What the program adds to Lua. Each cr_host_NAME(L) puts functions in the table on top of the stack, for crater.cli.
 */
#pragma once

#include <lua.h>
#include <stdbool.h>

enum { CR_EXIT_INTERRUPTED = 130 };

/* Catches Ctrl-C. Adds interrupted(), and resume(), after which Ctrl-C only ends the prompt's current line. */
void cr_host_interrupts(lua_State *L);
/* Stops catching Ctrl-C, before the state closes. Gives whether it was pressed. */
bool cr_host_finish(void);

/* Adds editor(history_file, complete), which gives a function read_line(prompt). */
void cr_host_editor(lua_State *L);
