#!/bin/sh
# Runs busted inside the crater program, which holds the sanitizers' runtime when it was built with them.
exec "$CRATER" "$(dirname "$0")/run_specs.lua" "$@"
