PYTHON ?= python3
POOL ?= ../shared/recordings/pool
BIN := .venv/bin
LOWEST := build/lowest

# The tests start hundreds of processes, which would each compile the source again.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: install demo test test-slow test-lowest lint docs model call-model

install: .venv/installed

demo: .venv/installed
	$(BIN)/scenekit demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile -m slow

# The quick tests, on the lowest versions that pyproject.toml allows. The tests' own tools adapt.
test-lowest: | $(BIN)/pip
	$(BIN)/pip install --quiet "uv>=0.8"
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[all]"
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) --exclude-editable > $(LOWEST)/pins.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) -c $(LOWEST)/pins.txt --editable ".[test]"
	$(LOWEST)/bin/pytest -n auto --dist loadfile -m "not slow" --ignore tests/training

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

model: | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[train]"
	$(BIN)/python -m training $(POOL) build/model
	cp build/model/weights.npz scenekit/engine/model/weights.npz

call-model: | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[train]"
	$(BIN)/python -m training.calls $(POOL) build/calls
	cp build/calls/calls.npz scenekit/engine/model/calls.npz

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "scenekit needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[all,dev]"
	@touch $@ .venv/installed
