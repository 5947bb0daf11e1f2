/* Pulay's mixer: the combination of past states whose combined residual is least, with weights that sum to one. */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum { CR_MIXER_MAX_HISTORY = 64 };

typedef struct cr_mixer cr_mixer;

cr_status cr_mixer_new(size_t state_size, size_t residual_size, int history, cr_mixer **out, cr_error *err);
void cr_mixer_free(cr_mixer *mixer); /* accepts NULL */
size_t cr_mixer_bytes(const cr_mixer *mixer);
bool cr_mixer_fits(const cr_mixer *mixer, size_t state_size, size_t residual_size);

/* Remembers the pair and writes the best combination to `mixed`, which may be `state`.
 * The state carries its own damping: for a fixed point x = g(x), pass x + beta r with r = g(x) - x. */
cr_status cr_mixer_mix(cr_mixer *mixer, const double *state, const double *residual, double *mixed, cr_error *err);

/* Adds the same change to every remembered pair, for a problem that was refined on the way. */
void cr_mixer_shift(cr_mixer *mixer, const double *state_change, const double *residual_change);
