/* cmocka, with a comparison of doubles: its own rounds to float and lets NaN pass. */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/error.h"

#define assert_near(got, want, tolerance) check_near(got, want, tolerance, #got, __FILE__, __LINE__)

static inline void check_near(double got, double want, double tolerance, const char *what, const char *file, int line) {
    if (!(fabs(got - want) <= tolerance))
        fail_msg("%s:%d: %s is %.15g, wanted %.15g within %g", file, line, what, got, want, tolerance);
}

/* For a call that reports to a cr_error named `err`. */
#define assert_ok(call) check_ok(call, &err)

static inline void check_ok(cr_status status, const cr_error *err) {
    if (status != CR_OK) fail_msg("%s", err->message);
}
