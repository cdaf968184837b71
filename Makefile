PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt
UV := $(BIN)/uv pip install --python $(BIN)/python --constraint constraints.txt
# uv takes seconds where pip takes minutes. With UV_SYSTEM_CERTS it trusts the system's certificates.
install = test -x $(BIN)/uv && UV_SYSTEM_CERTS=1 $(UV) $(1) || $(PIP) $(1)
WITH_SERVICES := $(BIN)/python -m devservices run
# Two test processes suit a small machine: most tests wait on a service more than they compute.
PYTEST_ARGS ?= --numprocesses=2 --dist=loadfile
SECRETS := $(addprefix .secrets/,$(addsuffix _password,postgres worker reader grafana smtp))

.PHONY: help demo test lint test-long test-compression fuzz bench validate services services-stop dashboards docs secrets constraints

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-14s %s\n", $$1, $$2 }' Makefile

demo: .venv/installed ## Sail a simulated fleet and serve its page; needs no service
	@$(BIN)/fairhull demo $(DEMO_ARGS)

test: lint ## Run every check and test, against real Kafka and TimescaleDB
	$(WITH_SERVICES) $(BIN)/pytest $(PYTEST_ARGS)

lint: .venv/installed-dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-long: .venv/installed-dev ## Run the long forms of the fault and accuracy tests
	$(WITH_SERVICES) $(BIN)/pytest -m long $(PYTEST_ARGS)

fuzz: .venv/installed-fuzz ## Fuzz the readers, two minutes for each of five targets
	$(BIN)/python -m tests.fuzz.run $(FUZZ_ARGS)

test-compression: .venv/installed-dev ## Test compressed chunks, on the server in FAIRHULL_COMPRESSING_DATABASE
	$(BIN)/pytest -m compression $(PYTEST_ARGS)

bench: .venv/installed-bench ## Time the calculation and the pipeline
	$(BIN)/python -m benchmarks.powering
	$(BIN)/python -m benchmarks.tables
	$(WITH_SERVICES) $(BIN)/python -m benchmarks.pipeline

validate: .venv/installed-dev ## Measure accuracy on the validation data in ../shared
	set -e; for script in $(basename $(notdir $(wildcard benchmarks/validate_*.py))); do \
		$(BIN)/python -m benchmarks.$$script; done

services: .venv/installed-dev ## Start Kafka, TimescaleDB and Prometheus on loopback, and write .services/env
	@$(BIN)/python -m devservices start

services-stop: .venv/installed ## Stop them and delete their data
	@$(BIN)/python -m devservices stop

dashboards: .venv/installed-dev ## Generate the Grafana dashboards
	$(BIN)/python -m dashboards

docs: .venv/installed-dev ## Write the reference tables in docs/ from the models
	$(BIN)/python -m docs.reference

secrets: $(SECRETS) ## Write random passwords for Docker Compose; those that exist are kept

# The folder keeps other users out. The files are readable because each container runs as a user of its own.
$(SECRETS):
	@install -d -m 700 .secrets
	@od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > $@
	@chmod 644 $@
	@echo "Wrote $@"

constraints: ## Pin the versions that are installed in .venv
	$(BIN)/python -m pip list --format=freeze --exclude fairhull --exclude pip --exclude setuptools --exclude ship-model-lib > constraints.txt

# uv would ignore a package index that is set for pip, so then it is left out.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Fairhull needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip config list | grep -Eq 'index-url|no-index' || $(PIP) --quiet uv || echo "Installing with pip"

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@$(call install,--editable .)
	@touch $@

# Tests start hundreds of processes, and with PYTHONDONTWRITEBYTECODE each would compile its imports again.
.venv/installed-dev: export UV_COMPILE_BYTECODE = 1
.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@$(call install,--editable '.[dev]')
	@touch $@ .venv/installed

.venv/installed-fuzz: .venv/installed-dev
	@$(call install,--editable '.[fuzz]')
	@touch $@

# The library that the calculation is timed against. Its own pins would downgrade our dependencies.
.venv/installed-bench: .venv/installed-dev
	@$(call install,--no-deps ship-model-lib==1.0.2)
	@$(call install,matplotlib pandas)
	@touch $@
