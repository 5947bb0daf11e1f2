#!/bin/sh
# run.sh CRATER bindings|parsers [ROUNDS [SEED [NAME]]]
# Runs a fuzzer with little memory, so that a huge size is refused and not granted. The sanitizers rule out ulimit.
crater=$1
fuzzer=$(dirname "$0")/$2.lua
shift 2
ldd "$crater" | grep -q libasan || ulimit -v 1500000
export OMP_NUM_THREADS=1 ASAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=512:quarantine_size_mb=16
exec "$crater" "$fuzzer" "$@"
