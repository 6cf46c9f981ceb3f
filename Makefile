PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NOTEBOOKS ?= $(wildcard notebooks/*.ipynb)
READY := $(VENV)/.installed
LOWEST ?= .venv-lowest
TESTS ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test lowest lint docs notebooks validate bench clean

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/penaeus run king-prawn --out build/demo

test: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile -m "not docs"

# Runs the tests with the lowest version of each dependency that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e ".[cluster]"
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) -e ".[dev]"
	$(LOWEST)/bin/pytest -m "not docs" $(TESTS)

# Runs the commands and snippets of the README and docs.
docs: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 -m docs

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

# Copies with their outputs go to build/notebooks.
notebooks: $(READY)
	mkdir -p build/notebooks
	cp $(NOTEBOOKS) build/notebooks
	$(BIN)/jupyter-execute --inplace $(addprefix build/,$(NOTEBOOKS))

# Makes every validation run, and writes its figures into docs/validation.
validate: $(READY)
	$(BIN)/python validation/run.py

bench: $(READY)
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf build *.egg-info
