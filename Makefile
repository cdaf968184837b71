PYTHON ?= python3
# For a second version of Python, name a second folder: make test PYTHON=python3.13 VENV=.venv-3.13
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
UV := UV_SYSTEM_CERTS=1 $(BIN)/uv pip
# uv takes seconds where pip takes minutes. But it would ignore a package index that is set for pip.
GET_UV := ! $(BIN)/python -m pip config list | grep -Eq 'index-url|no-index' && { test -x $(BIN)/uv || $(PIP) --quiet uv; }
install = $(GET_UV) && $(UV) install --python $(BIN)/python --constraint constraints.txt $(1) || $(PIP) $(1)
WITH_SERVICES := $(BIN)/python -m devservices run
# Three test processes fill two cores, since many tests wait on a service. The long tests' clusters need more room.
PROCESSES := 3
test-long: PROCESSES := 2
PYTEST_ARGS ?= --numprocesses=$(PROCESSES) --dist=loadfile --no-loadscope-reorder
# Tests start hundreds of processes, and without bytecode files each would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE
# The test processes fill the cores already. The long tests keep polars' threads, which can change the order of rows.
test test-lowest test-long test-wine validate: export OPENBLAS_NUM_THREADS = 1
test test-lowest: export POLARS_MAX_THREADS = 1
SECRETS := $(addprefix .secrets/,$(addsuffix _password,postgres worker reader grafana smtp))

.PHONY: help demo test lint test-long test-lowest test-compression test-wine fuzz bench validate services services-stop dashboards docs secrets constraints

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-17s %s\n", $$1, $$2 }' Makefile

demo: $(VENV)/installed ## Simulate a fleet and serve its page; needs no other service
	@$(BIN)/fairhull demo $(DEMO_ARGS)

test: lint ## Run the checks and the quick tests, against real Kafka and TimescaleDB
	$(WITH_SERVICES) $(BIN)/pytest $(PYTEST_ARGS)

lint: $(VENV)/installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-long: $(VENV)/installed-dev ## Run the long versions of the fault and accuracy tests
	$(WITH_SERVICES) $(BIN)/pytest -m long $(PYTEST_ARGS)

test-lowest: $(LOWEST)/installed-lowest ## Run the quick tests with the lowest versions that pyproject.toml allows
	$(LOWEST)/bin/python -m devservices run $(LOWEST)/bin/pytest $(PYTEST_ARGS)

fuzz: $(VENV)/installed-fuzz ## Fuzz the readers, two minutes for each target
	$(BIN)/python -m tests.fuzz.run $(FUZZ_ARGS)

test-compression: $(VENV)/installed-dev ## Test compressed chunks, on the server in FAIRHULL_COMPRESSING_DATABASE
	$(BIN)/pytest -m compression $(PYTEST_ARGS)

test-wine: $(VENV)/installed-dev ## Check types for Windows, and run the commands with its Python under Wine
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32 core simulators monitor
	$(BIN)/python -m devservices.wine
	$(BIN)/pytest -m wine tests/system/windows

bench: $(VENV)/installed-bench ## Time the calculation and the pipeline
	$(BIN)/python -m benchmarks.powering
	$(BIN)/python -m benchmarks.tables
	$(WITH_SERVICES) $(BIN)/python -m benchmarks.pipeline

validate: $(VENV)/installed-dev ## Measure accuracy on the validation data in ../shared
	set -e; for script in $(basename $(notdir $(wildcard benchmarks/validate_*.py))); do \
		$(BIN)/python -m benchmarks.$$script; done

services: $(VENV)/installed-dev ## Start Kafka, TimescaleDB and Prometheus on loopback, and write .services/env
	@$(BIN)/python -m devservices start

services-stop: $(VENV)/installed ## Stop them and delete their data
	@$(BIN)/python -m devservices stop

dashboards: $(VENV)/installed-dev ## Generate the Grafana dashboards
	$(BIN)/python -m dashboards

docs: $(VENV)/installed-dev ## Write the reference tables in docs/ from the models
	$(BIN)/python -m docs.reference

secrets: $(SECRETS) ## Write random passwords for Docker Compose; existing ones are kept

# The folder keeps other users out. The files are readable because each container runs as a user of its own.
$(SECRETS):
	@install -d -m 700 .secrets
	@od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > $@
	@chmod 644 $@
	@echo "Wrote $@"

constraints: ## Pin the versions that are installed in .venv
	$(BIN)/python -m pip list --format=freeze --exclude fairhull --exclude pip --exclude setuptools --exclude ship-model-lib > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fairhull needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv $(VENV)

# Only developers need to keep uv.
$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@$(call install,--editable .)
	@test -e $@-dev || test ! -x $(BIN)/uv || $(BIN)/python -m pip uninstall --quiet --yes uv
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@$(call install,--editable '.[dev]')
	@touch $@ $(VENV)/installed

# The lowest versions override what the test tools ask for, since some of those want a newer rich.
$(LOWEST)/installed-lowest: pyproject.toml | $(VENV)/installed-dev
	$(BIN)/python -m venv --clear $(LOWEST)
	$(UV) compile --quiet --python $(LOWEST) --resolution lowest-direct --extra weather pyproject.toml -o $(LOWEST)/pins.txt
	$(UV) install --python $(LOWEST) -r $(LOWEST)/pins.txt --override $(LOWEST)/pins.txt --editable '.[dev]'
	@touch $@

$(VENV)/installed-fuzz: $(VENV)/installed-dev
	@$(call install,--editable '.[fuzz]')
	@touch $@

# The library that the calculation is timed against. Its own pins would downgrade our dependencies.
$(VENV)/installed-bench: $(VENV)/installed-dev
	@$(call install,--no-deps ship-model-lib==1.0.2)
	@$(call install,matplotlib pandas)
	@touch $@
