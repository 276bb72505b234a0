PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test cases lint test-services docs

demo: .venv/.runtime
	$(BIN)/dayclear demo

test: .venv/.development
	$(BIN)/pytest -q -n auto --dist worksteal

cases: .venv/.runtime
	$(BIN)/python tools/run_cases.py

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-services: .venv/.development
	bash .ci/services

docs: .venv/.runtime
	$(BIN)/python tools/write_reference.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q assets data pipelines rules
	touch $@

.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev,cluster]"
	$(BIN)/python -m compileall -q assets data pipelines rules
	touch $@ .venv/.runtime
