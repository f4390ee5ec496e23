PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
export MLFLOW_DISABLE_TELEMETRY := true

.PHONY: demo test promises lint docs bench install

demo: install
	$(BIN)/almopt optimize experiments/examples/insurer

# The first command compiles the kernel once, rather than once in each test process.
test: install
	$(BIN)/python -c "import experiments; experiments.value(deterministic=True)"
	$(BIN)/pytest -n 2 --dist loadfile

promises: install
	$(BIN)/pytest -m first_release tests/first_release

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every page is read again, because a kept page would not repeat its warnings.
docs: install
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir .sphinx_cache docs site

bench: install
	$(BIN)/python -m benchmarks

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
