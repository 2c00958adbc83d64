# Everything installs into .venv. Nothing needs root.
PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The tests run a process a core, and the benchmarks state times on one.
export OMP_NUM_THREADS := 1
export OPENBLAS_NUM_THREADS := 1

C_FILES := $(shell find c_core firmware hil host tests -name '*.[ch]' 2>/dev/null)
HOST_C := $(filter c_core/src/% c_core/include/% firmware/app/% firmware/boards/%,$(C_FILES))
STUBS := .venv/micropython-stubs
C_WARNINGS := -Wall -Wextra -Wconversion -Werror

.PHONY: demo test equivalence docs wheels bench bench-dfn lint format native clean
.DEFAULT_GOAL := demo

include firmware/firmware.mk

demo: .venv/.native
	@mkdir -p build
	$(BIN)/zburst measure --port sim --board pack --cell lfp280 --amplitude 3 --dc-current -50 \
		--ripple 10 100 --plot build/demo.png

test: .venv/.test .venv/.native every-firmware
	$(BIN)/pytest -q -n auto --dist worksteal

equivalence: .venv/.test .venv/.native
	$(BIN)/pytest -q -n auto -m equivalence

# The site goes to build/site. It carries the sources, since the pages link to them.
SITE_SOURCES := README.md CONTRIBUTING.md LICENSE c_core docs firmware hil host tests
docs: .venv/.docs .venv/.native
	$(BIN)/python -m docs.reference
	mkdir -p build/manual && ln -sf $(addprefix ../../,$(SITE_SOURCES)) build/manual
	$(BIN)/mkdocs build --strict --config-file docs/mkdocs.yml

# dist/ gets the source archive, and from it a wheel for each platform of host/wheels/cross.py.
wheels: .venv/.wheels
	rm -f dist/zburst-*
	for platform in manylinux_2_17_x86_64 manylinux_2_17_aarch64 win_amd64; do \
		ZBURST_WHEEL=$$platform $(BIN)/python -m build --no-isolation || exit; \
	done

lint: .venv/.lint .venv/.test .venv/.native $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file host/micropython/mypy.ini
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/cppcheck --quiet --error-exitcode=1 --std=c11 --inline-suppr \
		--enable=warning,style,performance,portability \
		-Ic_core/include -Ifirmware/app -Ifirmware/boards/pack c_core firmware
	$(CC) -std=c11 $(C_WARNINGS) -fsyntax-only -Ic_core/include -Ifirmware/app $(filter %.c,$(HOST_C))

format: .venv/.lint
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	$(BIN)/clang-format -i $(C_FILES)

native: .venv/.native

clean:
	rm -rf build .pio

$(BIN)/python:
	$(PYTHON) -m venv .venv

# Installing the package compiles the C core and the firmware's application into it.
.venv/.native: pyproject.toml host/build_hook.py $(HOST_C) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.lint .venv/.docs .venv/.wheels: .venv/.%: pyproject.toml | .venv/.native
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# Apart from the packages, whose standard library they would shadow.
$(STUBS): | $(BIN)/python
	$(BIN)/pip install --quiet --target $@ micropython-stm32-stubs==1.29.0.post1

DFN_RUNS := $(patsubst %,build/dfn/%.npz,0 0.25 1)
# Writes docs/generated/figures.md. ONLY="cost faults" writes only those sections.
bench: .venv/.native every-firmware build/peers/.installed $(DFN_RUNS)
	$(BIN)/python -m tests.benchmarks $(ONLY)

bench-dfn:
	$(MAKE) bench ONLY=a-physical-cell

# A burst of this many amperes on PyBaMM's cell takes two minutes, so its samples are kept.
$(DFN_RUNS): build/dfn/%.npz: tests/benchmarks/dfn_cell.py build/peers/.installed
	@mkdir -p $(@D)
	PYBAMM_DISABLE_TELEMETRY=true build/peers/bin/python -m tests.benchmarks.dfn_cell $* $@

# The programs that zburst is compared with stay out of .venv.
build/peers/.installed: tests/benchmarks/peers.txt
	$(PYTHON) -m venv build/peers
	build/peers/bin/pip install --quiet --requirement $<
	@touch $@

# Coverage-guided, so it needs clang with libFuzzer. `make test` has a seeded run that does not.
FUZZ_SECONDS ?= 600
.PHONY: fuzz
fuzz:
	@mkdir -p build/fuzz/corpus
	clang -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all -Ic_core/include \
		-Ifirmware/app tests/firmware/fuzz/target.c $(filter %.c,$(HOST_C)) -o build/fuzz/target
	cd build/fuzz && ./target -max_total_time=$(FUZZ_SECONDS) -max_len=600 -len_control=20 corpus
