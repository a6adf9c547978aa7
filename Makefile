# Every target sets up what it needs in .venv. It takes Python 3.10 or later, make and a C compiler.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
KERNELS := $(shell find lshfim -name '*.pyx' -o -name '*.pxi' -o -name '*.pxd' -o -name '*.h')

demo: $(VENV)/.built
	$(BIN)/python examples/demo.py

test: $(VENV)/.built $(VENV)/.extra-test
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(VENV)/.extra-test $(VENV)/.extra-lint $(BIN)/biome
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint lshfim examples
	$(BIN)/biome ci --error-on-warnings --colors=off
	$(BIN)/mypy --strict

# make bench SUITE=speed DATA=folder
SUITE ?= paper
bench: $(VENV)/.built $(VENV)/.extra-bench
	$(BIN)/python -m bench $(SUITE) $(DATA)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Biome lints the report's script and style. It is not a Python package, so it comes from conda-forge, or else from npm.
BIOME := 2.4.10
$(BIN)/biome: | $(BIN)/python
	if command -v micromamba > /dev/null; then \
		micromamba create --quiet --yes --prefix $(BIN)/../biome --channel conda-forge biome=$(BIOME) && \
		ln -s ../biome/bin/biome $@; \
	else npm install --global --prefix $(BIN)/.. @biomejs/biome@$(BIOME); fi

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --upgrade "pip>=23" "setuptools>=77" "Cython>=3.1"
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	touch $(VENV)/.built $@

$(VENV)/.built: $(KERNELS) setup.py | $(VENV)/.installed
	test $@ -nt $(firstword $(shell ls -t $^)) || $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

# Asking for the installed package by name and version adds the extra without building the kernels again.
$(VENV)/.extra-%: $(VENV)/.installed
	$(BIN)/pip install --quiet "lshfim[$*]==$$($(BIN)/python -c 'import lshfim; print(lshfim.__version__)')"
	touch $@

# An instrumented copy of the package in build/$(1), which the tests then import in place of the checkout's.
# All builds share the C in build/cython.
instrumented = LSHFIM_BUILD_FLAGS="-O1 -g1 -fno-omit-frame-pointer $(2)" \
	$(BIN)/python setup.py --quiet build --build-base build/$(1) --build-lib build/$(1)/lib
within = cd build/$(1) && PYTHONPATH=$$PWD/lib OPENBLAS_NUM_THREADS=1
library = $$(gcc -print-file-name=$(1))
ASAN_OPTIONS := detect_leaks=0:allocator_may_return_null=1

# The markers are explained in pyproject.toml. Imports are slow under a sanitizer, so only their files are collected.
test_files = $$(grep -rlE --include='test_*.py' '$(1)' ../../tests | sort)

# One build serves both the tests and the fuzzer, which needs clang.
ADDRESS_FLAGS := -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
address-build: $(VENV)/.extra-test
	CC=clang LDSHARED="clang -shared" $(call instrumented,address,$(ADDRESS_FLAGS))

sanitize: address-build
	$(call within,address) PYTHONMALLOC=malloc ASAN_OPTIONS=$(ASAN_OPTIONS) \
		LD_PRELOAD="$$(clang -print-file-name=libclang_rt.asan-$$(uname -m).so) $(call library,libstdc++.so)" \
		$(BIN)/pytest -q -n 2 --capture=sys -m "core and not slow" $(call test_files,mark\.core)

# Importing polars crashes under ThreadSanitizer, so the files that do are not collected.
sanitize-threads: $(VENV)/.extra-test
	CC=gcc $(call instrumented,thread,-fsanitize=thread)
	$(call within,thread) TSAN_OPTIONS=halt_on_error=1:suppressions=../../tests/native/thread_suppressions.txt \
		setarch -R env LD_PRELOAD="$(call library,libtsan.so)" \
		$(BIN)/python -m pytest -q -n 2 --capture=sys -m threads \
		$$(grep -L '^import polars' $(call test_files,mark\.threads|eager_threads))

# It needs Debian with qemu-user, gcc-aarch64-linux-gnu and libc6-dev-arm64-cross.
test-arm64: $(VENV)/.installed
	.ci/arm64

# make fuzz TARGET=files SECONDS=60, where the targets are those of tests/fuzz.py.
TARGET ?= files conditions tokenizer fimi arrays mining similar c_api
SECONDS ?= 60
FUZZ_FLAGS ?= -max_total_time=$(SECONDS)
fuzz: address-build
	$(BIN)/pip install --quiet atheris
	for target in $(TARGET); do ($(call within,address) ASAN_OPTIONS=$(ASAN_OPTIONS) \
		LD_PRELOAD="$$($(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so" \
		$(BIN)/python ../../tests/fuzz.py $$target $(FUZZ_FLAGS) -max_len=400 -timeout=20 -detect_leaks=0) || exit 1; done

clean:
	rm -rf build dist $(VENV) *.egg-info
	find lshfim -name '*.so' -delete

.PHONY: demo test test-arm64 lint bench address-build sanitize sanitize-threads fuzz clean
