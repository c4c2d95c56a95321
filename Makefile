# Every target sets up what it needs in .venv. Only Python 3.11 or newer is required.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-lowest check-released lint docs plugin wheel notebook

demo: .venv/.base
	$(BIN)/birdpop demo --out demo
	@echo "Open demo/report.html and demo/trend_report.html."

# One thread for each test process: more would only compete for the cores.
test: .venv/.full
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup $(PYTEST_ARGS)

# The demo, the readers' tests and the compiled code's, with every dependency at the lowest version that is allowed.
test-lowest: .venv/lowest/.done
	.venv/lowest/bin/birdpop demo --out .venv/lowest/demo
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/lowest/bin/python -m pytest -q -n auto --maxprocesses 4 \
		tests/io/readers tests/io/bbs tests/io/test_series.py tests/io/test_trim_files.py tests/spatial/test_degree_blocks.py \
		tests/dynamics/dail_madsen/test_model.py

# Public names, options and columns of the release are still there, and what it stored still opens.
check-released: .venv/.full
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python ../shared/check-released

lint: .venv/.full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.base
	$(BIN)/python -m birdpop_core.tools.frame.reference > docs/reference.md

plugin: .venv/.full
	$(BIN)/python scripts/build_plugin.py

wheel: .venv/.full
	$(BIN)/python -m build --wheel --no-isolation

notebook: .venv/.full
	$(BIN)/jupyter lab notebooks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "birdpop needs Python 3.11 or newer: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	@echo "Installing birdpop into .venv ..."
	$(PIP) --editable .
	@touch $@

.venv/.full: pyproject.toml | $(BIN)/python
	@echo "Installing birdpop and its development tools into .venv ..."
	$(PIP) --editable '.[test,lint]'
	@touch $@ .venv/.base

.venv/lowest/.done: pyproject.toml | $(BIN)/python
	@echo "Installing the lowest allowed versions into .venv/lowest ..."
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) scripts/lowest_versions.py > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint .venv/lowest/pins.txt --editable . hypothesis pytest pytest-xdist
	@touch $@
