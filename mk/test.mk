# The tests, the papers' reproductions and the benchmarks.

C_TESTS := $(patsubst tests/c/%.c,$(BUILD)/tests/%,$(wildcard tests/c/*.c))
# Tests find the program as $CRATER, and a Python with the outside readers and peers as $PYTHON.
PYTHON ?= $(abspath build/venv/bin/python)
TEST_ENVIRONMENT = CRATER=$(abspath $(CRATER)) PYTHON=$(PYTHON) \
	LUA_PATH='$(CURDIR)/lua/?.lua;$(CURDIR)/lua/?/init.lua;$(CURDIR)/tests/lua/?.lua;;' \
	LUA_CPATH='$(abspath $(BUILD))/lib/?.so;;'

.PHONY: test test-programs spec sanitize papers bench python

$(BUILD)/tests/%: tests/c/%.c $(ENGINE)
	@echo "  link    $@"
	@mkdir -p $(@D)
	@$(COMPILE) $(LDFLAGS) -o $@ $< $(ENGINE) $(LIBRARIES) -lcmocka

test-programs: programs $(C_TESTS)
	@:

python:
	@tools/packages.sh install python
	@tools/python.sh $(PYTHON)

test:
	@tools/packages.sh install build run test
	@$(MAKE) --no-print-directory -j$(JOBS) python test-programs
	@$(TEST_ENVIRONMENT) tests/run.sh $(JOBS) $(C_TESTS) $(wildcard tests/lua/*_spec.lua)

spec: all
	@$(TEST_ENVIRONMENT) tests/busted.sh $(T)

# The program finds the Lua modules one folder above itself, so the sanitized build gets a link to them.
sanitize:
	@mkdir -p build/sanitize && ln -sfn ../../lua build/sanitize/lua
	@ASAN_OPTIONS=allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 CRATER_SANITIZED=1 \
		LSAN_OPTIONS=suppressions=$(CURDIR)/tests/libedit.supp:print_suppressions=0 \
		$(MAKE) --no-print-directory BUILD=build/sanitize/build CPPFLAGS=-DCR_NO_CLONES \
		SANITIZE='-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer' test

papers: all
	@$(TEST_ENVIRONMENT) tests/busted.sh $(or $(T),$(wildcard tests/papers/*.lua))

# A preset OpenBLAS kernel would slow either side.
bench: all python
	@tools/packages.sh install bench
	@env -u OPENBLAS_CORETYPE -u OPENBLAS_L2_SIZE -u OPENBLAS_NUM_THREADS OMP_NUM_THREADS=2 $(TEST_ENVIRONMENT) \
		$(CRATER) tests/bench/run.lua $(wildcard tests/bench/*_bench.lua)
