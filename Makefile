PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT ?= results
# More options for `lsis run`, as in: make caplets ARGS="--set seed=2"
ARGS ?=

TABLES := calls puts caplets caps swaptions straddles
EXPERIMENTS := densities presimulation three_factor path_dependent paper_auto exotics \
	structured bermudans barriers cms smile
DATED := sofr_caplets
RUNTIME := $(VENV)/.runtime
TOOLS := $(VENV)/.tools
# The test processes fill the cores, and BLAS's own threads would only compete with them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

.PHONY: $(TABLES) $(EXPERIMENTS) $(DATED) tables experiments literature figures results smoke test lint \
	long-test bench book-study large-book-study \
	bridge-study coverage-study gain-study region-study terms-study repeats-study \
	smile-study validation-study
.NOTPARALLEL:
.DEFAULT_GOAL := caplets

$(RUNTIME): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(TOOLS): $(RUNTIME)
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@

$(TABLES) $(EXPERIMENTS): $(RUNTIME)
	$(BIN)/lsis run configs/$@.yaml --out $(OUT) $(ARGS)

$(DATED): $(TOOLS)
	$(BIN)/lsis run configs/$@.yaml --out $(OUT) $(ARGS)

tables: $(RUNTIME)
	$(BIN)/lsis run $(TABLES:%=configs/%.yaml) --out $(OUT) $(ARGS)
	$(BIN)/python -m benchmarks.paper $(OUT)

experiments: $(RUNTIME)
	$(BIN)/lsis run $(EXPERIMENTS:%=configs/%.yaml) --out $(OUT) $(ARGS)

literature: $(RUNTIME)
	$(BIN)/lsis run configs/literature/*.yaml --allow-code --out $(OUT) $(ARGS)
	$(BIN)/python -m benchmarks.literature $(OUT)

figures: $(TOOLS) densities three_factor
	$(BIN)/lsis plot $(OUT)/densities.json $(OUT)/three_factor.json

results: tables experiments literature $(DATED) figures

smoke: $(TOOLS)
	$(BIN)/lsis run configs/*.yaml --allow-code --set paths.main=8192 --out build/smoke
	$(BIN)/lsis run configs/literature/*.yaml --allow-code --set paths.main=8192 \
		--set 'methods={LSIS: {density: shift}}' --out build/smoke

test: $(TOOLS)
	$(PYTEST) -m "not long"

long-test: $(TOOLS)
	$(PYTEST) -m long

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(TOOLS)
	$(BIN)/python -m benchmarks.speed

book-study: $(TOOLS)
	$(BIN)/python -m benchmarks.book

large-book-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.book --large

bridge-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.bridge

coverage-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.coverage

smile-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.smile

validation-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.validation

gain-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.gain

region-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.regions

repeats-study: $(RUNTIME)
	$(BIN)/python -m benchmarks.repeats

terms-study: $(TOOLS)
	FUZZ_EXAMPLES=2000 $(BIN)/pytest --quiet tests/trades/test_quantlib.py
