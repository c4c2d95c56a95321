# Every target sets up what it needs in .venv. Only Python 3.11 or newer is required.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-newest-qgis test-lowest check-released lint docs site plugin plugin-release wheel notebook

demo: .venv/.base
	$(BIN)/birdpop demo --out demo
	@echo "Open demo/report.html and demo/trend_report.html."

# One thread for each test process: more would only compete for the cores.
test: .venv/.full
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup $(PYTEST_ARGS)

# The plugin's tests again, in the newest QGIS of conda-forge.
test-newest-qgis: .venv/.full .venv/qgis/bin/qgis
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 QGIS_ENVIRONMENT="$(CURDIR)/.venv/qgis" $(BIN)/python -m pytest -q \
		tests/qgis_plugin --ignore tests/qgis_plugin/test_package.py $(PYTEST_ARGS)

# The demo, the readers' tests and the compiled code's, with every dependency at the lowest version that is allowed.
test-lowest: .venv/lowest/.done
	.venv/lowest/bin/birdpop demo --out .venv/lowest/demo
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/lowest/bin/python -m pytest -q -n auto --maxprocesses 4 \
		tests/io/readers tests/io/bbs tests/io/test_series.py tests/io/test_trim_files.py tests/spatial/test_degree_blocks.py \
		tests/dynamics/dail_madsen/test_model.py

# Public names, options and columns of the release are still there, and what it stored still opens.
check-released: .venv/.full
ifeq ($(wildcard ../shared),)
	@echo "Skipped check-released: it needs the folder ../shared."
else
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python ../shared/check-released
endif

lint: .venv/.full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.base
	$(BIN)/python -m birdpop_core.tools.frame.reference > docs/reference.md

plugin: .venv/.full
	$(BIN)/python scripts/build_plugin.py

plugin-release: .venv/.full
	$(BIN)/python scripts/build_plugin.py --release

site: .venv/.full
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python scripts/build_site.py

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
	$(PIP) --editable '.[test,lint,site]'
	@touch $@ .venv/.base

.venv/qgis/bin/qgis: | $(BIN)/python
	@command -v micromamba >/dev/null || { echo "The newest QGIS comes from conda-forge: install micromamba first."; exit 1; }
	micromamba create --yes --quiet --prefix "$(CURDIR)/.venv/qgis" --channel conda-forge qgis

.venv/lowest/.done: pyproject.toml | $(BIN)/python
	@echo "Installing the lowest allowed versions into .venv/lowest ..."
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) scripts/lowest_versions.py > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint .venv/lowest/pins.txt --editable . hypothesis pytest pytest-xdist
	@touch $@
