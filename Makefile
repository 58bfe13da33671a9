PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A test process on each core, so the libraries' own threads would only get in each other's way.
# The tests start Python hundreds of times, so it must be allowed to keep what it compiles.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo test test-slow lint docs bench freeze install

demo: install
	$(BIN)/tsdep demo

test: $(VENV)/.test-tools
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.chronos
	$(PYTEST) -m slow

lint: $(VENV)/.test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. A broken link or a page that the navigation lacks fails it.
docs: $(VENV)/.docs-tools
	NO_MKDOCS_2_WARNING=1 PATH="$(abspath $(BIN)):$$PATH" mkdocs build

bench: .venv-bench/.installed
	.venv-bench/bin/python -m tests.benchmarks $(ROWS)

# Put a release under the tests of the promises: `make freeze`, or `make freeze COMMIT=v0.2`.
freeze: $(VENV)/.test-tools
	$(BIN)/python -m tests.promises.freeze $(COMMIT)

install: $(VENV)/.installed

# The peers have their own environment: they are large, and some are not free for every use.
# statsforecast has another, since it needs an older pandas.
.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --editable '.[bench,dask,demo]'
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

$(VENV)/.docs-tools: $(VENV)/.test-tools
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@

# PyTorch goes first, at the version that the benchmarks use. To skip its CUDA libraries, install
# that version's CPU build in the environment beforehand.
$(VENV)/.chronos: $(VENV)/.test-tools
	$(BIN)/pip install --quiet 'torch==2.13.0'
	$(BIN)/pip install --quiet --editable '.[chronos]'
	touch $@
