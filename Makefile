# Every target makes the environment that it needs. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick faults restarts seeds bad-days bench lint docs schemas record-schemas record-stored acls environment

demo: environment
	@$(BIN)/czca demo

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

quick: lint
	$(BIN)/pytest --numprocesses auto --dist loadfile --no-loadscope-reorder -m "not kafka and not slow"

faults: environment
	$(BIN)/python -m benchmarks.faults $(SEEDS)

restarts: environment
	$(BIN)/python -m benchmarks.restarts $(RESTARTS)

seeds: environment
	$(BIN)/python -m benchmarks.seeds

bad-days: environment
	$(BIN)/python -m benchmarks.bad_days

bench: environment
	$(BIN)/python -m benchmarks.clearing
	$(BIN)/python -m benchmarks.studies
	$(BIN)/python -m benchmarks.service
	$(BIN)/python -m benchmarks.archive
	$(BIN)/python -m benchmarks.sizing
	$(BIN)/python -m benchmarks.dashboard

lint: environment
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: environment
	$(BIN)/python -m docs.generate
	$(BIN)/mkdocs build --strict

schemas: environment
	$(BIN)/python -m czca.service.schema_files

record-schemas: environment
	$(BIN)/python -m czca.service.schema_files record

SET ?= unreleased
record-stored: record-schemas
	$(BIN)/python -m tests.support.stored $(SET)

acls: environment
	$(BIN)/czca acls > deploy/kafka-acls.csv

environment: .venv/requirements.txt $(BIN)/czca
	@$(BIN)/python schemas/hatch_build.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("czca needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/requirements.txt: requirements.txt | $(BIN)/pip
	@echo "Installing the dependencies. The first time, this can take some minutes."
	$(BIN)/pip install --quiet --disable-pip-version-check -r requirements.txt
	@cp requirements.txt $@

$(BIN)/czca: | .venv/requirements.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --no-deps --editable .
