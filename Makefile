PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test test-slow lint check bench constraints contracts release

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Homegrove needs Python 3.11 or later; name one with PYTHON=")'
	@echo "Installing into $(VENV); this takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

demo: install
	$(BIN)/homegrove demo

# Compiling first spares each test process doing the same.
test: install
	$(BIN)/homegrove compile
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m 'not slow'

test-slow: install
	$(BIN)/homegrove compile
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m slow

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

check: lint test test-slow

bench: install
	$(BIN)/python -m benchmarks.engine.solvers
	$(BIN)/python -m benchmarks.engine.searches
	$(BIN)/python -m benchmarks.engine.metropolis
	$(BIN)/python -m benchmarks.engine.trips
	$(BIN)/python -m benchmarks.engine.commutes
	$(BIN)/python -m benchmarks.engine.ground
	$(BIN)/python -m benchmarks.engine.addresses
	$(BIN)/python -m benchmarks.engine.watches
	$(BIN)/python -m benchmarks.engine.large_graphs
	$(BIN)/python -m benchmarks.service.worker
	$(BIN)/python -m benchmarks.service.watches
	$(BIN)/python -m benchmarks.service.sizing
	$(BIN)/python -m benchmarks.service.page
	$(BIN)/python -m benchmarks.service.chaos
	$(BIN)/python -m benchmarks.service.isolation
	$(BIN)/python -m benchmarks.ingest.traffic
	$(BIN)/python -m benchmarks.ingest.detours
	$(BIN)/python -m benchmarks.ingest.timetable

# Rewrites the documents that are generated from the message types.
contracts: install
	$(BIN)/python -c 'import json; from homegrove.stream.asyncapi import asyncapi; print(json.dumps(asyncapi(), indent=2))' > docs/asyncapi.json
	$(BIN)/python -c 'import json; from homegrove.web.openapi import openapi; print(json.dumps(openapi(), indent=2))' > docs/openapi.json

# Adds a released commit to those that tests/released holds every later one to.
release: install
	$(BIN)/python -m tests.released.record $(or $(COMMIT),$(error Name the release: make release COMMIT=...))

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet '.[dev]'
	build/pins/bin/pip list --format freeze --exclude homegrove --exclude pip > constraints.txt
