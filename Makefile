PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint

# Train a policy, and compare it with the pretrained and the fixed agents and with OPT.
demo: .venv/demo-ready
	$(BIN)/python train.py --steps 500000 --out runs/demo --overwrite
	$(BIN)/python evaluate.py --out results/demo --overwrite \
		--agents gpa runs/demo ppo ppo-shielded la-gpa always-fill rho-greedy rho-coin-flip backlog

test: .venv/test-ready
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/demo-ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[rl,data]'
	touch $@

.venv/test-ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ossa-gym needs Python 3.11 or later; name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
