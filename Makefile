PYTHON ?= python3
BIN := .venv/bin
REFERENCE ?= $(wildcard ../shared/reference/plain_ea.c)
INSTANCES ?= $(wildcard ../shared/instances)

.PHONY: install demo quick test test-thorough test-managers test-systems test-versions soak lint bench lab docs docs-refresh

install: .venv/installed

# uv installs several times as fast as pip. `make UV=` does without it.
UV ?= $(shell command -v uv)
ifeq ($(UV),)
NEW_VENV = $(PYTHON) -m venv .venv
INSTALL = $(BIN)/python -m pip install --quiet --no-compile
else
NEW_VENV = '$(UV)' venv --quiet --seed --allow-existing --python '$(PYTHON)' .venv
INSTALL = '$(UV)' pip install --quiet --python $(BIN)/python
endif

# One call for the project and its extras: two would install some packages twice.
# Python compiles each module when it is first imported, unless it has been told not to keep the result.
define install_with
	$(NEW_VENV)
	$(INSTALL) --editable '.$(1)'
	$(if $(PYTHONDONTWRITEBYTECODE),-$(BIN)/python -m compileall -qq -j 0 -x /tests/ sweep .venv/lib)
	touch .venv/installed $@
endef

.venv/installed: pyproject.toml
	$(call install_with,)

.venv/installed-%: pyproject.toml
	$(call install_with,[$*])

demo: export PYTHONDONTWRITEBYTECODE =
demo: install
	$(BIN)/sweep run examples/demo.toml --store results/demo.zarr
	$(BIN)/sweep report results/demo.zarr --out results/demo.html

quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/pytest -q -n 2 -k 'not s3' tests/test_readability.py tests/planning/test_spec.py \
		tests/store/test_format.py tests/search/test_parts.py tests/analysis/test_summaries.py

# A file's tests stay in one process, where they share its clusters and stores.
test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

test-thorough: .venv/installed-dev
	SWEEP_THOROUGH=1 $(BIN)/pytest -q -n 2 --dist worksteal --ignore tests/managers
	$(MAKE) test-managers test-systems test-versions

test-managers: .venv/installed-dev
	$(BIN)/python -m tests.managers.environments
	tests/managers/isolated $(BIN)/pytest -q tests/managers

test-systems: .venv/installed-dev
	$(BIN)/python -m tests.systems.environments arm windows
	SWEEP_SYSTEMS=1 $(BIN)/pytest -q -n 2 tests/systems

test-versions: .venv/installed-dev
	$(BIN)/python -m tests.systems.environments oldest newest
	.venv/environments/oldest/bin/python -m pytest -q -n 2 --dist worksteal
	.venv/environments/newest/bin/python -m pytest -q -n 2 --dist worksteal

soak: .venv/installed-dev
	SWEEP_KILLS=1000 $(BIN)/pytest -q -s tests/execution/test_soak.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(if $(REFERENCE),--reference '$(REFERENCE)') \
		$(if $(INSTANCES),--instances '$(INSTANCES)') $(if $(BASELINE),--baseline '$(BASELINE)')

lab: .venv/installed-notebooks
	$(BIN)/jupyter lab notebooks

docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees docs build/manual
	@echo Open build/manual/index.html

docs-refresh: .venv/installed-dev
	SWEEP_REFRESH=1 SWEEP_THOROUGH=1 $(BIN)/pytest -q tests/manual/test_examples.py -k '$(PAGE)'
