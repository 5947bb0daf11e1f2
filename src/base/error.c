#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

void cr_describe(cr_error *err, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);
}

bool cr_interrupted(const cr_error *err) { return err->interrupted && err->interrupted(err->context); }

cr_status cr_check_interrupt(cr_error *err) {
    return cr_interrupted(err) ? cr_fail(err, CR_INTERRUPTED, "interrupted!") : CR_OK;
}
