# Needs only Python 3.11 or later and make. Each target sets up .venv first if it has to.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST_OPTIONS = -n 2 -rs $(if $(INSTANCES),--instances="$(INSTANCES)")

.PHONY: demo compile test test-slow test-release lint bench bench-fresh bench-in-house bench-kernels bench-limits bench-relaxations experiments

demo: compile
	@mkdir -p out
	$(BIN)/decomp solve paper --time-limit 30 --out out/paper.html
	@echo 'The report is out/paper.html; open it in a browser.'

# `make test INSTANCES=folder` also runs the tests that need the plants in folder/exact and folder/ladder.
test: compile
	$(BIN)/python -m pytest -m "not slow" $(PYTEST_OPTIONS)

# Proves every known optimum with every method and solver, and runs the docs' examples.
test-slow: compile
	$(BIN)/python -m pytest -m slow $(PYTEST_OPTIONS)

# Installs the committed state as a user would, from a wheel and from git, and with the lowest versions allowed.
test-release:
	PYTHON=$(PYTHON) sh tests/release.sh

# Hours with the defaults. For less: make bench BENCH="--runs benders --plants m-moves --seeds 1"
bench: compile
	$(BIN)/python -m experiments.bench_ladder $(if $(INSTANCES),--ladder $(foreach set,ladder ladder-2 in-house public,"$(INSTANCES)/$(set)")) $(BENCH)

# Generated plants that are not on the ladder. For one benchmark: make bench-fresh BENCH=growth
bench-fresh: compile
	$(BIN)/python -m experiments.bench_fresh $(BENCH)

# Plants that can neither outsource nor deliver late. BENCH=--help lists the options.
bench-in-house: compile
	$(BIN)/python -m experiments.bench_in_house $(BENCH)

bench-kernels: compile
	$(BIN)/python -m pytest experiments/bench_kernels.py --benchmark-columns=median,iqr,rounds --benchmark-sort=name

# How soon a time limit, a signal and an oversized input end the command.
bench-limits: compile
	$(BIN)/python -m experiments.bench_deadlines
	$(BIN)/python -m experiments.bench_refusals

# How small the changes are that it names for large plants without a plan.
bench-relaxations: compile
	$(BIN)/python -m experiments.bench_relaxations $(BENCH)

# About 25 minutes. For one suite: make experiments SUITES=quick
experiments: $(INSTALLED)
	$(BIN)/python -m experiments.run_suites $(SUITES)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every worker imports the package, so its bytecode is written even where Python is told not to.
# Takes up to a minute if the search's kernels have changed, and otherwise a second.
compile: $(INSTALLED)
	$(BIN)/python -m compileall -q decomp
	$(BIN)/decomp compile

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or later is needed; name one with make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@
