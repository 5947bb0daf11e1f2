#!/bin/sh
# run.sh JOBS TEST...
# Runs cmocka programs and busted files side by side, each on one thread, and ends on the tally.
set -u

if [ "$1" = --one ]; then
    test=$3
    log=$2/$(basename "$test").tap
    start=$(date +%s)
    case $test in
    *.lua) "$(dirname "$0")/busted.sh" --output=TAP "$test" ;;
    *) CMOCKA_MESSAGE_OUTPUT=TAP "$test" ;;
    esac >"$log" 2>&1 </dev/null
    status=$?
    # A crash, a leak or an empty file is a failure too.
    if ! grep -q '^not ok' "$log" && { [ $status != 0 ] || ! grep -q '^ok' "$log"; }; then
        echo "not ok - $test ended with status $status" >>"$log"
    fi
    if grep -q '^not ok' "$log"; then
        echo "FAIL  $test"
        grep -v '^ok' "$log"
    else
        echo "ok    $test ($(grep -c '^ok' "$log") tests, $(($(date +%s) - start)) s)"
    fi
    exit 0
fi

jobs=$1
shift
logs=$(mktemp -d)
trap 'rm -rf "$logs"' EXIT
printf '%s\n' "$@" | OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive xargs -P "$jobs" -n 1 "$0" --one "$logs"
skipped=$(cat "$logs"/* | grep -c '^ok.*# SKIP')
passed=$(($(cat "$logs"/* | grep -c '^ok') - skipped))
failed=$(cat "$logs"/* | grep -c '^not ok')
echo "$passed passed, $failed failed$([ "$skipped" = 0 ] || echo ", $skipped skipped")"
[ "$failed" = 0 ] && [ "$passed" != 0 ]
