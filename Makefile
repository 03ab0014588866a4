PYTHON ?= python3
BIN := .venv/bin
REFERENCE ?= $(wildcard ../shared/reference/plain_ea.c)

.PHONY: install demo test test-thorough lint bench lab

install: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q sweep
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

demo: install
	$(BIN)/sweep run examples/demo.toml --store results/demo.zarr
	$(BIN)/sweep report results/demo.zarr --out results/demo.html

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal

test-thorough: .venv/installed-dev
	SWEEP_THOROUGH=1 $(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(if $(REFERENCE),--reference '$(REFERENCE)')

lab: .venv/installed-notebooks
	$(BIN)/jupyter lab notebooks
