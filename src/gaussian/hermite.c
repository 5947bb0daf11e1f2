#include "gaussian/hermite.h"

#include "hermite_tables.inc"
