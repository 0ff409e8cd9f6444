# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow test-all lint bench

demo: $(VENV)/.has-core
	test -d demo/case || $(BIN)/jaxfleet init demo/case
	$(BIN)/jaxfleet plan demo/case/problem.toml --out demo/plans

test: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not slow" --quick-compile

test-slow: $(VENV)/.has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow --quick-compile

test-all: test test-slow

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(if $(DATA),--data $(DATA))

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	touch $@
