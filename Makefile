# Each target sets up .venv first, if need be. PYTHON=/path/to/python chooses the interpreter.

BIN := .venv/bin
PYTEST_ARGS ?= -n 2

.PHONY: help env demo check test lint docs benchmark paper paper-quick

help:
	@echo "make demo         run the paper's shear flow, and draw it. DEMO_ARGS='--cells 16' is small"
	@echo "make check        check style and types, and run a quick test of every part"
	@echo "make test         run the tests. PYTEST_ARGS='-k schedule' replaces pytest's arguments"
	@echo "make lint         check style and types"
	@echo "make docs         build the manual in build/docs"
	@echo "make benchmark    measure the manual's page on performance"
	@echo "make paper        run every experiment of the paper, or go on with them"
	@echo "make paper-quick  the same, coarsely, in a few minutes"
	@echo "make env          only set up .venv"

env:
	@sh scripts/make-env.sh

demo: env
	@sh scripts/with-form-cache.sh .venv/cache/demo $(BIN)/python demos/kelvin_helmholtz.py $(DEMO_ARGS)

test: env
	@sh scripts/gmsh-libraries.sh
	@sh scripts/with-form-cache.sh .venv/cache/test $(BIN)/python -m pytest $(PYTEST_ARGS)

check: lint
	@$(MAKE) --no-print-directory test PYTEST_ARGS="-n 2 -q @tests/quick.txt"

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: env
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning docs build/docs

benchmark: env
	@sh scripts/gmsh-libraries.sh
	$(BIN)/python -m benchmarks.performance $(BENCHMARK_ARGS)

paper: env
	@sh scripts/gmsh-libraries.sh
	$(BIN)/python -m benchmarks.paper $(PAPER_ARGS)

paper-quick:
	@$(MAKE) --no-print-directory paper PAPER_ARGS="--quick $(PAPER_ARGS)"
