# Needs only Python 3.11 or later and make. Each target sets up .venv first if it has to.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST_OPTIONS = -n 2 $(if $(INSTANCES),--instances="$(INSTANCES)")

.PHONY: demo test test-slow lint bench bench-kernels

demo: $(INSTALLED)
	$(BIN)/decomp solve paper --time-limit 30

# `make test INSTANCES=folder` also runs the tests that need the plants in folder/exact and folder/ladder.
test: $(INSTALLED)
	$(BIN)/python -m pytest -m "not slow" $(PYTEST_OPTIONS)

# Proves every known optimum with every method and solver.
test-slow: $(INSTALLED)
	$(BIN)/python -m pytest -m slow $(PYTEST_OPTIONS)

# Hours with the defaults. For less: make bench BENCH="--runs benders --plants m-moves --seeds 1"
BENCH ?= --runs benders monolith-highs monolith-scip monolith-started
bench: $(INSTALLED)
	$(BIN)/python -m experiments.ladder_runs $(if $(INSTANCES),--ladder "$(INSTANCES)/ladder") $(BENCH)

bench-kernels: $(INSTALLED)
	$(BIN)/python -m pytest experiments/bench_kernels.py --benchmark-columns=median,iqr,rounds --benchmark-sort=name

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed; name one with make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	@echo 'Compiling the search kernels, once.'
	$(BIN)/python -c 'from decomp.search.annealing.annealer import compile_kernels; compile_kernels()'
	touch $@
