# Each target sets up what it needs in .venv, given Rust and Python 3.10 or later.

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
SOURCES := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

export VIRTUAL_ENV := $(CURDIR)/.venv
export PATH := $(BIN):$(PATH)
# The tools are installed without bytecode, and the tests start many processes that import them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-rust test-python test-frameworks lint lint-rust lint-python docs pictures wheel bench

demo: .venv/built
	$(BIN)/dotmark generate --classes GRFmoderate --sizes 256 --force target/demo
	$(BIN)/dotmark distance target/demo/Data/GRFmoderate/data256_1001.csv target/demo/Data/GRFmoderate/data256_1002.csv

test: test-rust test-python

test-rust:
	cargo test --locked

test-python: .venv/built .venv/tools
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 --dist worksteal

# PyTorch is several gigabytes, so its tests and those of JAX are apart.
test-frameworks: .venv/built .venv/tools .venv/frameworks
	$(ONE_THREAD) $(BIN)/pytest --numprocesses 2 tests/losses

lint: lint-rust lint-python

lint-rust: .venv/ready
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings

lint-python: .venv/built .venv/tools
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --ignore-missing-stub --mypy-config-file pyproject.toml dotmark._core

docs: .venv/built .venv/tools
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs target/docs

pictures: .venv/built .venv/tools .venv/frameworks
	$(BIN)/python tests/manual.py

wheel: .venv/ready
	$(BIN)/maturin build --locked --release --out dist
	$(BIN)/maturin sdist --out dist

# PEERS takes the options of benches/peers.py, such as --command NAME COMMAND.
bench: .venv/built .venv/tools .venv/frameworks
	$(BIN)/pip install --quiet --group bench
	$(ONE_THREAD) $(BIN)/python benches/peers.py $(PEERS)
	$(ONE_THREAD) $(BIN)/python benches/scaling.py
	$(ONE_THREAD) $(BIN)/python benches/options.py
	$(ONE_THREAD) $(BIN)/python benches/real_costs.py
	$(ONE_THREAD) $(BIN)/python benches/graphs.py
	$(ONE_THREAD) $(BIN)/python benches/shapes.py
	$(ONE_THREAD) $(BIN)/python benches/fitting.py
	$(ONE_THREAD) $(BIN)/python benches/many.py
	$(ONE_THREAD) $(BIN)/python benches/tables.py
	$(ONE_THREAD) $(BIN)/python benches/pot_patch.py

.venv/ready:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1' 'maturin>=1.9.4,<2'
	touch $@

.venv/built: .venv/ready pyproject.toml $(SOURCES)
	$(BIN)/maturin develop --locked --release
	touch $@

.venv/tools: .venv/ready pyproject.toml
	$(BIN)/pip install --quiet --no-compile --group dev
	touch $@

.venv/frameworks: .venv/tools
	$(BIN)/pip install --quiet --no-compile --group frameworks
	touch $@
