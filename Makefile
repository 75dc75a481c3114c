PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench validate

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
