# Each target makes the local environment that it needs. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# The matrices are small, and the chains already use every core.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-manual lint docs pictures bench validate notebooks clean

demo: $(VENV)/installed
	$(BIN)/bayesfish run models/demo.toml --out results/demo

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -q

test-manual: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m manual -q

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Sphinx does not repeat a warning for a page that it has kept, so every build starts afresh.
docs: $(VENV)/installed-docs
	rm -rf build/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env -c docs -d build/doctrees . build/site
	@echo "The manual is in build/site/index.html"

pictures: $(VENV)/installed-dev
	$(BIN)/python docs/make_pictures.py $(PARTS)

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks $(PARTS)

validate: $(VENV)/installed-dev
	$(if $(PARTS),,$(BIN)/python -m pytest -m sweep -q)
	$(BIN)/python -m validation $(PARTS)

notebooks: $(VENV)/installed-dev
	PATH="$(abspath $(BIN)):$$PATH" jupyter execute --inplace notebooks/*.ipynb

clean:
	rm -rf .venv* build dist results

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bayesfish needs Python 3.11 or later: run make with PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/installed

$(VENV)/installed-docs: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	@touch $@ $(VENV)/installed
