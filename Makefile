PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint other-libraries

# Train a policy inside a ledger, and compare it with the pretrained and the fixed agents and with OPT.
demo: .venv/demo-ready
	$(BIN)/python train.py --steps 500000 --ledger 4/3 --out runs/demo --overwrite
	$(BIN)/python evaluate.py --out results/demo --overwrite \
		--agents gpa runs/demo ppo-ledger ppo ppo-shielded cutoff la-gpa always-fill \
		rho-greedy rho-coin-flip backlog

# Many tests start a new Python, which is much quicker where it may cache its bytecode.
test: .venv/test-ready
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Run the examples for libraries that are too heavy for `make test`, in a venv of their own.
other-libraries: .venv/others/ready
	.venv/others/bin/python examples/other_libraries/train_with_torchrl.py
	.venv/others/bin/python examples/other_libraries/train_with_zoo.py
	rm -rf .venv/others/datasets
	MINARI_DATASETS_PATH="$(CURDIR)/.venv/others/datasets" .venv/others/bin/python \
		examples/other_libraries/minari_dataset.py

.venv/others/ready: pyproject.toml constraints.txt examples/other_libraries/requirements.txt | $(BIN)/pip
	$(BIN)/python -m venv .venv/others
	.venv/others/bin/python -m pip install --quiet --disable-pip-version-check -c constraints.txt \
		-e '.[rl]' -r examples/other_libraries/requirements.txt
	touch $@

.venv/demo-ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[rl,data]'
	touch $@

.venv/test-ready: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ossa-gym needs Python 3.11 or later; name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
