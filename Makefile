PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: setup demo test lint bench docs

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable ".[dev]"
	@# pip would compile on one core, and the packages' tests too. A file that fails is never imported.
	@$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/(tests?|examples)/' \
		.venv/lib dpp_env solver agents training cli || true
	touch $@

demo: setup
	$(BIN)/dpp demo

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(BIN)/dpp solve roads > /dev/null  # Compile the solver once, not in each test process.
	$(BIN)/pytest --quiet --numprocesses 2 --dist worksteal

docs: setup
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

bench: setup
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.rivals
	$(BIN)/python -m benchmarks.environment
	$(BIN)/python -m benchmarks.loading
