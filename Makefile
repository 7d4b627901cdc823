# Needs only Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
TEST_WORKERS ?= 2
# The slow tests spend much of their time waiting for other processes, so a third worker keeps two cores busy.
TEST_ALL_WORKERS ?= 3
BIN := .venv/bin
RELEASED ?= 8dcd7d2
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
PYTEST := pytest --dist loadfile --no-loadscope-reorder --numprocesses
HAS_NODE := $(shell command -v npm)

.PHONY: demo paper figures api test test-all test-scripts test-newest lint lint-scripts
.PHONY: bench bench-disorder bench-mpb bench-optimiser bench-released

demo: .venv/.product
	$(BIN)/valleysweep run examples/gap-map.yaml --out results/demo.zarr

paper: .venv/.product
	@for spec in examples/paper/*.yaml; do \
		$(BIN)/valleysweep run $$spec --out results/paper/$$(basename $$spec .yaml).zarr || exit; \
	done

figures: .venv/.dev
	$(BIN)/python docs/figures/make.py $(FIGURES)

api: .venv/.dev
	$(BIN)/python docs/make_api.py

test: .venv/.dev test-scripts
	$(BIN)/$(PYTEST) $(TEST_WORKERS) -m "not slow"

test-all: .venv/.dev test-scripts
	$(BIN)/$(PYTEST) $(TEST_ALL_WORKERS)

# Only the checks of the explorer's JavaScript need Node.js. Without it they are skipped, unless REQUIRE_NODE is set.
ifneq ($(HAS_NODE)$(REQUIRE_NODE),)
test-scripts:
	npm test

lint-scripts: node_modules/.package-lock.json
	npm run lint
else
test-scripts lint-scripts:
	@echo "Skipping $@: Node.js is not installed, so the explorer's JavaScript is not checked."
endif

# Python 3.12 and later resolve other versions of Zarr, NumPy and SciPy than 3.11 does. These tests lean on them most.
NEWEST_TESTS := tests/test_kinds_briefly.py tests/sweeps/test_stores.py tests/solver/test_kernels.py \
	tests/solver/test_bands.py

test-newest: .venv-newest/.installed
	.venv-newest/bin/python --version
	.venv-newest/bin/$(PYTEST) $(TEST_WORKERS) $(NEWEST_TESTS)

lint: .venv/.dev lint-scripts
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench .venv-peer/.installed
	$(BIN)/python benchmarks/speed.py --acoustotreams .venv-peer/bin/python

bench-disorder: .venv/.product
	$(BIN)/python benchmarks/disorder.py

# Needs mpb and mpbi on PATH, as from Debian's package mpb.
bench-mpb: .venv/.bench
	$(BIN)/python benchmarks/mpb_peer.py

bench-optimiser: .venv/.product
	$(BIN)/python benchmarks/optimiser.py $(CASES)

bench-released: .venv/.product .venv-$(RELEASED)/.installed
	$(BIN)/python benchmarks/released.py .venv-$(RELEASED)/bin/python $(CASES)

# With this checkout's versions of the libraries, so that only valleysweep differs.
.venv-$(RELEASED)/.installed: constraints.txt
	$(PYTHON) -m venv $(@D)
	git archive --prefix=valleysweep/ --output=$(@D)/source.tar.gz $(RELEASED)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt $(@D)/source.tar.gz
	@touch $@

# It fails if the machine has no Python newer than $(PYTHON), unless NEWEST_PYTHON names the one to use.
.venv-newest/.installed: pyproject.toml constraints.txt
	python=$(or $(NEWEST_PYTHON),$$($(PYTHON) .ci/newest_python.py)) && "$$python" -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt \
		--editable . pytest pytest-xdist
	@touch $@

# acoustotreams pins NumPy and SciPy, so it has an environment of its own.
.venv-peer/.installed:
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/python -m pip install --quiet --disable-pip-version-check acoustotreams==0.2.50
	@touch $@

node_modules/.package-lock.json: package.json package-lock.json
	npm ci --no-audit --no-fund

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing valleysweep into .venv; this takes a minute or two."
	@$(INSTALL) --editable .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing valleysweep[$*] into .venv; this takes a minute or two."
	@$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/.product
