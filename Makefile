PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint types format docs expected case-studies bench validate clean

demo: $(VENV)/.runtime
	$(BIN)/censor-iv run specs/examples/bounds.yaml

test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal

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

# Write the case studies' specs and public data to results/case-studies/inputs, and run them.
case-studies: $(VENV)/.examples
	rm -rf results/case-studies/inputs
	for name in $(basename $(notdir $(wildcard specs/case_studies/*.yaml))); do \
	  $(BIN)/censor-iv init $$name results/case-studies/inputs >/dev/null && \
	  $(BIN)/censor-iv run results/case-studies/inputs/$$name.yaml --out results/case-studies/$$name || exit; \
	done

# Rewrite the parts of the manual that the code generates.
docs: case-studies
	$(BIN)/python docs/spec_reference.py > docs/spec.md
	$(BIN)/python benchmarks/validation_page.py
	cp results/case-studies/gbsg/figures/effect_by_tau.png docs/

# Store the examples' results again, after a change that is meant to move them.
expected: $(VENV)/.runtime
	$(BIN)/censor-iv run specs/examples --no-report --out results/expected
	for name in $(basename $(notdir $(wildcard specs/examples/*.yaml))); do \
	  mkdir -p specs/examples/expected/$$name && \
	  cp results/expected/$$name/result.json specs/examples/expected/$$name/; \
	done

# Needs R with survival, quantreg and riskRegression. PARTS picks some of: peers sizes cores first-run.
bench: $(VENV)/.runtime
	$(BIN)/python benchmarks/bench.py $(PARTS)

# Run the studies that have no stored result, then write the tables of docs/validation.md. It
# resumes after an interruption. FLAGS=--fresh first removes the stored results.
validate: $(VENV)/.runtime
	$(BIN)/python benchmarks/validate.py $(FLAGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.examples: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[examples]'
	touch $@ $(VENV)/.runtime

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e '.[dev,dask,examples]'
	touch $@ $(VENV)/.runtime $(VENV)/.examples

clean:
	find cli engine specs -name __pycache__ -prune -exec rm -r {} +
	rm -rf build dist
