PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo check test wheels wheel-lowest wheel-newest lint bench accuracy soak generate clean

demo: $(VENV)/.product
	$(BIN)/rigwatch demo $(ARGS)

test: $(VENV)/.tools
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

QUICK_TESTS := tests/agent/config tests/deploy/test_generate.py tests/pipeline/core tests/pipeline/geometry tests/pipeline/judge \
	tests/pipeline/sample tests/pipeline/multiview tests/pipeline/checks/common tests/pipeline/checks/frozen \
	tests/pipeline/checks/moving tests/pipeline/test_monitor.py tests/agent/tools/drill/test_cases.py tests/released

check: lint
	$(BIN)/pytest -q -n 2 --dist loadfile $(QUICK_TESTS)

# The wheel at both ends of every declared range, side by side.
wheels: $(VENV)/.tools
	UV=$(abspath $(BIN)/uv) $(MAKE) --jobs 2 --keep-going --output-sync wheel-lowest wheel-newest

wheel-lowest:
	.ci/wheel python3.11 lowest-direct

wheel-newest:
	.ci/wheel python3.13 highest

# mypy and import-linter cannot follow the package-dir mapping, so they read the source through a link.
lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/types && ln -sfn ../.. build/types/rigwatch
	PYTHONPATH=build/types $(BIN)/lint-imports --cache-dir build/imports
	$(BIN)/mypy -p rigwatch.agent -p rigwatch.pipeline -p rigwatch.exporters

bench: $(VENV)/.tools
	$(BIN)/python -m tests.bench.speed $(DATA) $(ARGS)

accuracy: $(VENV)/.tools
	$(if $(DATA),,$(error name the footage: make accuracy DATA=folder))
	$(BIN)/python -m tests.bench.accuracy $(DATA) $(ARGS)

soak: $(VENV)/.tools
	$(BIN)/python -m tests.bench.soak $(ARGS)

generate: $(VENV)/.tools
	$(BIN)/python -m deploy.generate

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[mqtt,onvif,ray,test,lint]'
	touch $@ $(VENV)/.product
