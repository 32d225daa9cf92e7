PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
# Each worker has one core to itself, so NumPy's own threads would only compete.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4

.PHONY: demo test measurements quick lint docs benchmark validation

demo: .venv/.installed
	$(BIN)/chronic-db demo

test: lint
	$(BIN)/python -m compileall -q chronic_db  # the tests start the command hundreds of times
	$(PYTEST) -m 'not measurement' --dist worksteal

# The tests that hold a long measurement, such as an error against a register, to its bounds.
measurements: .venv/.test-tools
	$(PYTEST) -m measurement --dist worksteal

# About a minute, for use between commits.
quick: .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/lint-imports
	$(PYTEST) -m quick --dist loadfile

lint: .venv/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sqlfluff lint --disable-progress-bar --processes 0 sql

docs: .venv/.installed
	$(BIN)/python -m docs.relations_page

benchmark: .venv/.rivals
	$(BIN)/python -m benchmarks.speed

validation: measurements
	$(BIN)/python -m benchmarks.validation

.venv/.installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/.test-tools: .venv/.installed
	$(PIP) --editable '.[test,spark]'
	$(PIP) --upgrade --target .venv/duckdb-1.2 'duckdb==1.2.*'
	command -v "$${CHROMIUM:-chromium}" || $(BIN)/playwright install chromium || echo "No browser: its tests will be skipped."
	touch $@

# The rivals bring pandas, which slows DuckDB's start, so they are kept off the path until they are timed.
.venv/.rivals: .venv/.installed
	$(PIP) --upgrade --target .venv/rivals humanleague ipfn POT
	touch $@
