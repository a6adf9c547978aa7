# `make run` builds against the lshfim that PYTHON has. Python must have been built with its library.
PYTHON ?= python3
ask = $(shell $(PYTHON) -c "import lshfim, os, sys, sysconfig; var = sysconfig.get_config_var; print($(1))")

miner: main.c
	$(CC) -std=c99 -Wall -Wextra $(CFLAGS) -I$(call ask,lshfim.get_include()) -I$(call ask,var('INCLUDEPY')) $< -o $@ \
		-L$(call ask,var('LIBDIR')) -L$(call ask,var('LIBPL')) -Wl,-rpath,$(call ask,var('LIBDIR')) \
		-lpython$(call ask,var('LDVERSION')) $(call ask,var('LIBS') + ' ' + var('SYSLIBS') + ' ' + var('LINKFORSHARED'))

# An embedded interpreter knows nothing of a virtual environment, so it is told where the packages are.
run: miner
	@PYTHONHOME=$(call ask,sys.base_prefix) \
		PYTHONPATH=$(call ask,os.pathsep.join([os.path.dirname(lshfim.__path__[0])] + sys.path)) ./miner

.PHONY: run
