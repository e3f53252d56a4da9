PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test lab lint refresh benchmark

# Runs the five chapters through papermill; the paper's figure lands in out/.
reproduce: .venv/installed
	$(BIN)/ordalt reproduce --out out

test: .venv/installed-for-tests
	$(BIN)/pytest -n 2

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Reruns the committed notebooks in place and redraws figures/.
refresh: .venv/installed
	$(BIN)/python -m tools.refresh

benchmark: .venv/installed-for-tests
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.accuracy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-for-tests: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/installed
