PYTHON ?= python3
BIN := .venv/bin

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))

.PHONY: reproduce test test-floors book lab lint refresh benchmark environment python-version

# Runs the five chapters through papermill; the paper's figure lands in out/.
reproduce: .venv/installed
	$(BIN)/ordalt reproduce --out out

test: .venv/installed-for-test
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

# The course and the manual as a site that needs no Python and no network, with the solutions and
# without.
book: .venv/installed-for-book
	$(BIN)/python -m tools.book out/book out/book-student

lab: .venv/installed
	$(BIN)/jupyter lab notebooks

lint: .venv/installed-for-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Reruns the committed notebooks in place and redraws figures/.
refresh: .venv/installed
	$(BIN)/python -m tools.refresh

benchmark: .venv/installed-for-test
	$(BIN)/python -m tests.benchmarks.commands
	$(BIN)/python -m tests.benchmarks.speed
	$(BIN)/python -m tests.benchmarks.studies
	$(BIN)/python -m tests.benchmarks.redraw
	$(BIN)/python -m tests.benchmarks.accuracy
	$(BIN)/python -m tests.benchmarks.coverage
	$(BIN)/python -m tests.benchmarks.adjusted

# The quick tests, one report, and one chapter with its widgets in a browser, with every dependency at
# the oldest version that we claim.
test-floors: | python-version
	$(PYTHON) -m venv --clear .venv-floors
	$(PYTHON) -m tools.floors > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet --constraint .venv-floors/floors.txt --editable ".[test]"
	.venv-floors/bin/pytest -n 2 -m "not slow or floors"

# Also replaces a .venv that an older or vanished Python left behind.
environment: python-version
	@$(BIN)/python -c "import pip; $(IS_RECENT)" 2>/dev/null || $(PYTHON) -m venv --clear .venv

python-version:
	@$(BIN)/python -c "$(IS_RECENT)" 2>/dev/null || $(PYTHON) -c "$(IS_RECENT)" || { \
	  echo "ordalt needs Python 3.11 or later; name one, as in: make PYTHON=python3.12"; exit 1; }

.venv/installed: pyproject.toml | environment
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-for-%: pyproject.toml | environment
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/installed
