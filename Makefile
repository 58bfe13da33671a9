PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench install

demo: install
	$(BIN)/tsdep demo

test: $(VENV)/.test-tools
	$(BIN)/pytest -m 'not slow'

test-slow: $(VENV)/.test-tools
	$(BIN)/pytest -m slow

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv-bench/.installed
	.venv-bench/bin/python -m tests.benchmarks $(ROWS)

install: $(VENV)/.installed

# The peers have their own environment: they are large, and some are not free for every use.
# statsforecast has another, since it needs an older pandas.
.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --editable '.[bench,dask]'
	$(PYTHON) -m venv .venv-bench/statsforecast
	.venv-bench/statsforecast/bin/pip install --quiet 'statsforecast>=2.1'
	touch $@

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[demo]'
	touch $@

$(VENV)/.test-tools: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[demo,dask,test]'
	touch $@
