# `make serve` and `make test` set up all that they need, in $(VENV).

PYTHON ?= $(firstword $(foreach name,python3.13 python3.12 python3.11 python3,\
	$(shell $(name) -c "import sys, venv; sys.version_info >= (3, 11) and print(sys.executable)" 2>/dev/null)))
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: serve test lint benchmark

serve: $(VENV)/.has-app
	$(BIN)/epilanes serve $(ARGS)

test: $(VENV)/.has-test
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

benchmark: $(VENV)/.has-benchmark
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/countries.py
	$(BIN)/python benchmarks/networks.py
	$(BIN)/python benchmarks/places.py
	$(BIN)/python benchmarks/sweeps.py
	$(BIN)/python benchmarks/app.py

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "epilanes needs Python 3.11 or later. Install it, or: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-app: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --editable ".[$*]"
	@touch $@ $(VENV)/.has-app
