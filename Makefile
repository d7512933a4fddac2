PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: lint types

# mypy needs the installed shape of the package, so it reads a tree of links.
types:
	@mkdir -p build/typed/heatpump_tariff
	@find build/typed/heatpump_tariff -xtype l -delete
	@ln -sfn -t build/typed/heatpump_tariff $(abspath $(wildcard app/*.py) app/commands agents benchmarks envs leaderboard tuners)
	$(BIN)/mypy -p heatpump_tariff
