# The optional module for sweeps under mpirun. It is built where Open MPI is installed, unless MPI=no.

MPI ?= $(shell pkg-config --exists ompi-c 2>/dev/null && echo yes)
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags ompi-c 2>/dev/null))
MPI_MODULE := $(if $(filter yes,$(MPI)),$(BUILD)/lib/crater/mpi.so)

programs: $(MPI_MODULE)

$(BUILD)/lib/crater/mpi.so: src/mpi/module.c
	@echo "  link    $@"
	@mkdir -p $(@D) $(BUILD)/obj
	@$(COMPILE) -MF $(BUILD)/obj/mpi.d $(MPI_INCLUDES) $(LDFLAGS) -shared -Wl,-z,nodelete -o $@ $< \
		$(shell pkg-config --libs ompi-c)
