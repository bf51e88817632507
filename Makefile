# Each target does its own set-up: system packages, then .venv, then the build.

PYTHON ?= python3
BIN := .venv/bin
PACKAGES := g++ cmake ninja-build python3-dev python3-venv libgtest-dev libopenblas-dev
CPP_FILES = $(shell find include src python tests examples bench -name '*.[ch]pp')

.PHONY: demo test lint format bench bench-full bench-applications package programs system-packages clean
.NOTPARALLEL:

demo: package
	$(BIN)/python examples/diamond.py

test: programs .venv/test.ok
	ctest --test-dir build --output-on-failure
	$(BIN)/python -m pytest

lint: package .venv/lint.ok
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	@echo clang-format
	@$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	@echo "clang-tidy on each source file"
	@printf '%s\n' $(filter %.cpp,$(CPP_FILES)) | xargs -P "$$(nproc)" -n 1 $(BIN)/clang-tidy -p build \
	  --quiet --extra-arg=-idirafter"$$(g++ -print-file-name=include)"

format: .venv/lint.ok
	$(BIN)/ruff check --fix-only --quiet
	$(BIN)/ruff format
	@echo clang-format
	@$(BIN)/clang-format -i $(CPP_FILES)

bench: programs .venv/bench.ok .venv/peers.ok
	$(BIN)/python -m bench $(ARGS)

bench-full: programs .venv/bench.ok .venv/peers.ok
	$(BIN)/python -m bench --full $(ARGS)

bench-applications: programs .venv/bench.ok .venv/peers.ok
	$(BIN)/python -m bench --applications $(ARGS)

# The Python package, installed in .venv. It shares build/ with the C++ programs.
package: .venv/build.ok
	@echo "Building the package (about three minutes the first time)"
	@$(BIN)/pip install --quiet --no-build-isolation --no-deps --editable . -Cbuild-dir=build \
	  -Ccmake.define.SYMTENSOR_DEVELOPER=ON -Ccmake.define.CMAKE_EXPORT_COMPILE_COMMANDS=ON
	@$(BIN)/python -m nanobind.stubgen --quiet -m symtensor._core -o python/symtensor/_core.pyi

# The C++ tests, examples and benchmark baselines.
programs: package
	cmake --build build --parallel "$$(nproc)"

system-packages:
	@scripts/system-packages $(PACKAGES)

$(BIN)/pip: | system-packages
	@echo "Creating .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet 'pip>=23.1'

.venv/peers.ok: requirements/peers.txt | $(BIN)/pip
	@echo "Installing the Python packages of $<"
	@grep -v '^#' $< | xargs -n 1 $(BIN)/pip install --quiet && touch $@ || echo "Going on without some"

.venv/%.ok: requirements/%.txt | $(BIN)/pip
	@echo "Installing the Python packages of $<"
	@$(BIN)/pip install --quiet -r $<
	@touch $@

clean:
	rm -rf build .venv
