# The Gaussian integrals' tables and unrolled recurrences.

GENERATED := $(BUILD)/generated/hermite_tables.inc $(BUILD)/generated/hermite_kernels.inc

.SECONDARY: $(GENERATED)

$(BUILD)/generated/generate: src/gaussian/generate/generate.c src/math/harmonics.c src/gaussian/hermite.h
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) -O1 -Isrc -DCR_NO_CLONES -o $@ $(filter %.c,$^) -lm

$(BUILD)/generated/hermite_%.inc: $(BUILD)/generated/generate
	@$< $* > $@
