# make fuzz   long runs of the fuzzers; SEED picks another sequence. After `make sanitize`, FUZZED=build/sanitize/build/crater
#             runs them under the sanitizers.

SEED ?= 1
FUZZED ?= $(CRATER)

.PHONY: fuzz

fuzz: all
	tests/fuzz/run.sh $(FUZZED) bindings 300 $(SEED)
	tests/fuzz/run.sh $(FUZZED) parsers 30000 $(SEED)
