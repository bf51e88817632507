# Each target does its own set-up: system packages, then .venv, then the build.

PYTHON ?= python3
BIN := .venv/bin
JOBS := $(shell nproc)
PACKAGES := g++ ccache cmake ninja-build python3-dev python3-venv libgtest-dev libopenblas-dev
COMPONENTS := libhdf5-dev libopenmpi-dev openmpi-bin libscalapack-openmpi-dev
LIBCXX := clang-19 libc++-19-dev libc++abi-19-dev libomp-19-dev
CPP_FILES = $(shell find include src python tests examples bench -name '*.[chi]pp')
FUZZ_SECONDS ?= 600
WIDE_TILES ?= OFF
DEVICE ?= cuda
# Tests run side by side, so threads and ranks that wait must leave the cores to others.
SHARING := OMP_WAIT_POLICY=passive OPENBLAS_THREAD_TIMEOUT=4 OMPI_MCA_mpi_yield_when_idle=1
# quimb's dense results, which the tests compare with, are too small to be worth compiling.
PYTEST := $(SHARING) NUMBA_DISABLE_JIT=1 $(BIN)/python -m pytest -n $(JOBS) --dist worksteal

.PHONY: demo test test-torch test-sanitized test-slow test-installs test-oldest fuzz lint format bench \
  bench-full bench-applications bench-distributed docs wheel test-wheel test-compilers test-libcxx \
  test-gpu bench-gpu gpu package programs system-packages components clean
.NOTPARALLEL:

demo: package
	$(BIN)/python examples/diamond.py

# With CTF_ROOT set to an installed Cyclops, this tests that engine too.
test: programs .venv/test.ok .venv/ecosystem.ok
	$(SHARING) ctest --test-dir build --output-on-failure --parallel $(JOBS)
	SYMTENSOR_TEST_ALL=1 $(PYTEST)

# The C++ tests under AddressSanitizer and UBSan. WIDE_TILES=ON adds the emulation of AVX-512.
test-sanitized: components
	cmake -S . -B build/sanitized -G Ninja -DSYMTENSOR_DEVELOPER=ON -DSYMTENSOR_SANITIZE=ON \
	  -DSYMTENSOR_SANITIZE_WIDE_TILES=$(WIDE_TILES)
	cmake --build build/sanitized --parallel $(JOBS)
	$(SHARING) ctest --test-dir build/sanitized --output-on-failure --parallel $(JOBS)

# PyTorch is apart, since it downloads gigabytes.
test-torch: package .venv/test.ok .venv/torch.ok
	$(PYTEST) -m torch

# DEVICE=cpu tries this target, and bench-gpu, on a machine without a GPU.
test-gpu: gpu package .venv/test.ok .venv/torch.ok
	SYMTENSOR_TEST_DEVICE=$(DEVICE) $(BIN)/python -m pytest -m torch tests/python/kinds/traced/test_device.py

test-slow: package .venv/test.ok
	$(BIN)/python -m pytest -m slow

test-installs: system-packages
	@scripts/system-packages git clang libomp-dev
	tests/install/use-from-pip
	CXX=g++ tests/install/use-from-cmake
	CXX=clang++ tests/install/use-from-cmake

wheel: system-packages
	PYTHON=$(PYTHON) scripts/make-wheel

test-wheel:
	PYTHON=$(PYTHON) tests/install/use-from-wheel

# Whether the library and its bindings compile with the oldest Clang, and as on macOS.
test-compilers: components package
	@scripts/system-packages clang-14 $(LIBCXX)
	scripts/check-compilers

test-libcxx: system-packages
	@scripts/system-packages $(LIBCXX)
	tests/install/with-libcxx

test-oldest: programs
	tests/install/on-oldest

fuzz: components
	@scripts/system-packages clang libclang-rt-dev libomp-dev
	cmake -S . -B build/fuzz -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DSYMTENSOR_FUZZ=ON -DSYMTENSOR_MPI=OFF
	cmake --build build/fuzz --parallel $(JOBS)
	cd build/fuzz && printf '%s\n' files symmetry subscripts | OMP_NUM_THREADS=1 xargs -P $(JOBS) -I % sh -c \
	  'mkdir -p % && tests/fuzz/fuzz_% % -max_len=160 -len_control=0 -timeout=10 -max_total_time=$(FUZZ_SECONDS) -verbosity=0 -print_funcs=0'

lint: components package .venv/lint.ok
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache
	scripts/check-includes
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	@echo clang-tidy
	@scripts/tidy $(filter %.cpp,$(CPP_FILES))

format: .venv/lint.ok
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format
	@echo clang-format
	@$(BIN)/clang-format -i $(CPP_FILES)

docs: package .venv/docs.ok
	@scripts/system-packages doxygen
	rm -rf docs/api build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site docs build/docs/html
	@echo "Open build/docs/html/index.html"

bench: programs .venv/bench.ok .venv/torch.ok .venv/peers.ok .venv/block2/ok
	$(BIN)/python -m bench $(ARGS)

bench-full: programs .venv/bench.ok .venv/peers.ok
	$(BIN)/python -m bench --full $(ARGS)

bench-applications: programs .venv/bench.ok .venv/peers.ok .venv/block2/ok .venv/symtenet/ok
	$(BIN)/python -m bench --applications $(ARGS)

bench-distributed: programs .venv/bench.ok
	$(BIN)/python -m bench --distributed $(ARGS)

bench-gpu: gpu package .venv/bench.ok .venv/torch.ok .venv/peers.ok
	$(BIN)/python -m bench.gpu --device $(DEVICE) $(ARGS)

# This comes before the download of PyTorch, which is gigabytes.
gpu:
	@[ "$(DEVICE)" = cpu ] || nvidia-smi -L 2> /dev/null || \
	  { echo "There is no NVIDIA GPU here, so nothing was run. DEVICE=cpu tries the same on the CPU."; exit 1; }

# The Python package, installed in .venv, and its stubs. It shares build/ with the C++ programs.
package: .venv/build.ok
	@echo "Building the package (a few minutes the first time)"
	@$(BIN)/pip install --quiet --no-build-isolation --no-deps --editable . -Cbuild-dir=build \
	  -Ccmake.define.SYMTENSOR_DEVELOPER=ON -Ccmake.define.SYMTENSOR_HDF5=AUTO \
	  -Ccmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON
	@for file in build/python/bindings/_*.so; do name=$$(basename $${file%%.*}); \
	  $(BIN)/python -m nanobind.stubgen --quiet -m symtensor.$$name -o python/symtensor/$$name.pyi; done

# The C++ tests, examples and benchmark baselines.
programs: components package
	cmake --build build --parallel $(JOBS)

system-packages:
	@scripts/system-packages $(PACKAGES)

# What the optional components need.
components: system-packages
	@scripts/system-packages $(COMPONENTS)

$(BIN)/pip: | system-packages
	@echo "Creating .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet 'pip>=23.1'

.venv/peers.ok: requirements/peers.txt | $(BIN)/pip
	@echo "Installing the Python packages of $<"
	@grep -v '^#' $< | xargs -n 1 $(BIN)/pip install --quiet && touch $@ || echo "Going on without some"

# A peer in an environment of its own. symtenet needs Python 3.12.
.venv/symtenet/ok: PYTHON = $(shell command -v python3.12 || echo python3)
.venv/%/ok: requirements/%.txt | $(BIN)/pip
	@echo "Installing the Python packages of $<"
	@$(PYTHON) -m venv $(@D) && $(@D)/bin/pip install --quiet -r $< && touch $@ || echo "Going on without it"

.venv/%.ok: requirements/%.txt | $(BIN)/pip
	@echo "Installing the Python packages of $<"
	@$(BIN)/pip install --quiet -r $<
	@touch $@

clean:
	rm -rf build .venv
