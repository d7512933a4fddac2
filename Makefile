PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests run side by side, so each keeps to one thread. The many processes that they start need bytecode.
TEST_PYTHON := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python
PYTEST := $(TEST_PYTHON) -m pytest
SIDE_BY_SIDE := -n auto --maxprocesses 4 --dist worksteal --durations 15

.PHONY: run kernels test test-slow test-stock bench bench-check lint types docs dev

run: $(VENV)/.installed-core
	$(BIN)/heatpump-tariff compare

# If this fails, the tests go on, and say better what is wrong.
kernels: $(VENV)/.installed-test
	-$(TEST_PYTHON) -m tests.compile_kernels

test: kernels
	$(PYTEST) $(SIDE_BY_SIDE) --ignore tests/speed -m "not slow" -p no:benchmark

test-slow: dev kernels
	$(PYTEST) $(SIDE_BY_SIDE) --ignore tests/speed -m slow -p no:benchmark

# What users get when a new numba breaks the short pipeline.
test-stock: $(VENV)/.installed-test
	HEATPUMP_TARIFF_COMPILER=stock $(PYTEST) -p no:benchmark tests/released/homes \
		-k "test_bits and not users_loop or test_an_episode or test_an_agent_in_a_home"

bench: $(VENV)/.installed-test
	@mkdir -p build
	$(PYTEST) tests/speed --benchmark-json build/bench.json --benchmark-columns min,median,max,rounds
	$(BIN)/python -m heatpump_tariff.benchmarks.studies.speed build/bench.json

# Every benchmark once, at a small size and without timing.
bench-check: $(VENV)/.installed-test
	$(PYTEST) $(SIDE_BY_SIDE) tests/speed --benchmark-disable

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the installed shape of the package, so it reads a tree of links.
types: dev
	@mkdir -p build/typed/heatpump_tariff
	@find build/typed/heatpump_tariff -type l -delete
	@ln -s $(abspath $(wildcard app/*.py) app/commands agents benchmarks envs leaderboard tuners) build/typed/heatpump_tariff
	$(BIN)/mypy -p heatpump_tariff

docs: dev
	$(BIN)/python -m sphinx -q -E -W --keep-going -c docs/site -d build/doctrees . build/site

dev: $(VENV)/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
