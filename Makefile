# Every target sets up what it needs in .venv, without root.
PYTHON ?= python3
PYTEST_ARGS ?=
BENCH_ARGS ?=
BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint selfcheck bench bench-collector accuracy methods models clean

demo: .venv/has-demo
	@mkdir -p build
	$(BIN)/radarbeat demo --report build/building-report.html

test: .venv/has-test
	$(BIN)/python -m algorithms.kernels.build || echo "the tests will use the JIT"
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(PYTEST_ARGS)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	hal/firmware/typecheck.sh $(BIN)/python

# Accuracy on simulated people. It needs only this checkout.
selfcheck: .venv/has-core
	$(BIN)/python -m tests.benchmarks.selfcheck

# The tables of docs/performance.md.
bench: .venv/has-bench
	$(BIN)/python -m tests.benchmarks.performance $(BENCH_ARGS)

# The collector and the report under load.
bench-collector: .venv/has-test
	$(BIN)/python -m tests.benchmarks.collector

# The tables of docs/accuracy.md.
accuracy: .venv/has-test
	-$(BIN)/python ../shared/bench/score.py --command "$(BIN)/radarbeat analyze"
	-$(BIN)/python ../shared/bench/field.py --command "$(BIN)/radarbeat analyze"
	-$(BIN)/python ../shared/bench/field.py --command "$(BIN)/radarbeat analyze --method no-lopass"
	-$(BIN)/python ../shared/bench/fresh.py --command "$(BIN)/radarbeat analyze" --seed 18000 --count 240
	$(BIN)/python -m training.figures
	$(BIN)/python -m tests.benchmarks.waves

# Rewrites the published methods' tables in docs/methods.md.
methods: .venv/has-test
	$(BIN)/python -m tests.benchmarks.methods

# Refits the models, and rewrites their weights.
models: .venv/has-training
	$(BIN)/python -m training

clean:
	rm -rf .venv build typings *.egg-info

# `core` is radarbeat with no extra. Any other name is an extra of pyproject.toml.
needs_core := numpy, scipy and numba
needs_demo := numpy, scipy, numba and a small MQTT broker
needs_test := every optional library and the test tools
needs_training := PyTorch
needs_lint := ruff, mypy and import-linter
needs_bench := $(needs_test), and the plotting libraries
.venv/has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing radarbeat into .venv with $(or $(needs_$*),its $* extra). The first time can take minutes."
	$(BIN)/pip install --quiet --editable ".$(if $(filter core,$*),,[$*])"
	@touch $(sort .venv/has-core $@)

# Debian's Python lacks ensurepip without python3-venv; its own pip can stand in.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "radarbeat needs Python 3.11 or later: make PYTHON=...")'
	@echo "Making a Python environment in .venv."
	@$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }
