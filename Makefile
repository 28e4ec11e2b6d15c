PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint score fuzz bench docs clean

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@

demo: $(VENV)/.run
	@$(BIN)/python examples/demo.py build/demo

test: $(VENV)/.dev
	$(BIN)/pytest --quiet --numprocesses auto --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Real archive products, from the reference material beside the checkout.
SUITES := $(addprefix score-,pds4 migrate pds3 labels)
.PHONY: $(SUITES)
score: $(SUITES)
$(SUITES): score-%: $(VENV)/.dev
	$(abspath $(BIN))/python ../shared/tools/score.py $*

fuzz: $(VENV)/.dev
	HYPOTHESIS_PROFILE=fuzz $(BIN)/pytest --quiet --timeout 0 -o python_files='test_*fuzz*.py'

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

docs: $(VENV)/.run
	$(BIN)/pdsgate explain --markdown > docs/rules.md

clean:
	rm -rf build dist
