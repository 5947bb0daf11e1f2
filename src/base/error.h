/* Failure is a status and a message. The caller owns the record, so the engine has no global state. */
#pragma once

#include <stdbool.h>

typedef enum { CR_OK, CR_INVALID, CR_NO_MEMORY, CR_NOT_CONVERGED, CR_INTERRUPTED } cr_status;

typedef struct {
    char message[512];
    bool (*interrupted)(const void *context); /* optional; any thread may call it */
    const void *context;
} cr_error;

/* Formats the message (the cause, then the cure). Not for use by two threads at once. */
void cr_describe(cr_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Records the message and evaluates to `status`: return cr_fail(err, CR_INVALID, "...", ...). */
#define cr_fail(err, status, ...) (cr_describe(err, __VA_ARGS__), (status))

/* Whether the user asked to stop. Cheap and thread-safe: a parallel loop skips its remaining turns on it. */
bool cr_interrupted(const cr_error *err);

/* CR_INTERRUPTED, with its message, if the user asked to stop. Call it after such a loop. */
cr_status cr_check_interrupt(cr_error *err);

/* Passes a failure on to the caller. Scratch arenas release themselves on the way out. */
#define CR_TRY(call)                                                                                                   \
    do {                                                                                                               \
        const cr_status cr_tried = (call);                                                                             \
        if (cr_tried != CR_OK) return cr_tried;                                                                        \
    } while (0)
