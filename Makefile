PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest

.PHONY: run test lint bench validate lowest

run: .venv/.run
	$(BIN)/leeward

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m pip install -q pyqes bempp-cl
	$(BIN)/python -m benchmarks

validate: .venv/.dev
	$(BIN)/python -m validation

# The oldest release that pyproject.toml allows of each dependency. The tools of the tests come only after the sample,
# since import-linter needs a newer rich.
lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/kernels
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install -q uv
	$(LOWEST)/bin/uv pip install -p $(LOWEST) --resolution lowest-direct --only-binary :all: -r pyproject.toml --extra cluster
	$(LOWEST)/bin/uv pip install -p $(LOWEST) --no-deps -e .
	$(LOWEST)/bin/leeward run sample_data --out $(LOWEST)/results
	$(LOWEST)/bin/uv pip install -p $(LOWEST) -e ".[dev,cluster]"
	$(LOWEST)/bin/pytest tests/test_wheel.py tests/pages/test_callbacks.py tests/test_kernel_cache.py \
		tests/test_gis_environment.py tests/project tests/site tests/run/test_city.py tests/run/test_output_folder.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -r requirements.txt
	touch $@

# The browser tests take a Chromium from PATH, or else Playwright's own; with neither they skip.
.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -e ".[dev,bench,cluster]"
	command -v chromium || command -v chromium-browser || $(BIN)/playwright install chromium || true
	touch $@ .venv/.run
