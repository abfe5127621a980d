# Each target sets up .venv first, if need be. PYTHON=/path/to/python chooses the interpreter.

BIN := .venv/bin
PYTEST_ARGS ?= -n 2

.PHONY: help env demo test lint

help:
	@echo "make demo   run the paper's shear flow, and draw it"
	@echo "make test   run the tests"
	@echo "make lint   check style and types"
	@echo "make env    only set up .venv"

env:
	@sh scripts/make-env.sh

demo: env
	@sh scripts/with-form-cache.sh .venv/cache/demo $(BIN)/python demos/kelvin_helmholtz.py $(DEMO_ARGS)

test: env
	@sh scripts/gmsh-libraries.sh
	@sh scripts/with-form-cache.sh .venv/cache/test $(BIN)/python -m pytest $(PYTEST_ARGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
