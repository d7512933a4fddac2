PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Tests run side by side, so each keeps to one thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest

.PHONY: run test test-slow bench bench-check lint types dev

run: $(VENV)/.installed-core
	$(BIN)/heatpump-tariff compare

test: $(VENV)/.installed-test
	$(PYTEST) -n auto --maxprocesses 4 --dist loadfile --ignore tests/speed -m "not slow" -p no:benchmark

test-slow: dev
	$(PYTEST) -n auto --maxprocesses 4 --ignore tests/speed -m slow -p no:benchmark

bench: $(VENV)/.installed-test
	@mkdir -p build
	$(PYTEST) tests/speed --benchmark-json build/bench.json --benchmark-columns min,median,max,rounds
	$(BIN)/python -m tests.speed.report build/bench.json

# Every benchmark once, without timing.
bench-check: $(VENV)/.installed-test
	$(PYTEST) -n auto --maxprocesses 4 tests/speed --benchmark-disable

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the installed shape of the package, so it reads a tree of links.
types: dev
	@mkdir -p build/typed/heatpump_tariff
	@find build/typed/heatpump_tariff -type l -delete
	@ln -s $(abspath $(wildcard app/*.py) app/commands agents benchmarks envs leaderboard tuners) build/typed/heatpump_tariff
	$(BIN)/mypy -p heatpump_tariff

dev: $(VENV)/.installed-dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $@
