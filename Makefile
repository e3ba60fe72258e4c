PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint types format clean

demo: $(VENV)/.runtime
	$(BIN)/censor-iv run specs/examples/bounds.yaml

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

format: $(VENV)/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# mypy cannot follow setuptools' package-dir mapping, so it gets the same tree as links.
types: $(VENV)/.dev
	mkdir -p .mypy_path/censor_iv
	for part in cli engine specs; do ln -sfn ../../$$part .mypy_path/censor_iv/$$part; done
	MYPYPATH=.mypy_path $(BIN)/mypy --strict -p censor_iv

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev,dask]'
	touch $@ $(VENV)/.runtime

clean:
	find cli engine specs -name __pycache__ -prune -exec rm -r {} +
	rm -rf build dist
