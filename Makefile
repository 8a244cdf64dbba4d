PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
NODE_BIN = jslint/node_modules/.bin

.PHONY: demo test lint lint-python lint-js docs benchmarks

demo: $(VENV)/.with-package
	$(BIN)/geomfl demo

test: $(VENV)/.with-test
	$(BIN)/pytest -n auto --maxprocesses 4

lint: lint-python lint-js

lint-python: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-js: jslint/node_modules/.installed
	$(NODE_BIN)/eslint --config jslint/eslint.config.mjs --max-warnings 0 geomfl
	$(NODE_BIN)/prettier --config jslint/package.json --check "geomfl/**/*.js" "jslint/*.{ts,mjs}" jslint/desk
	$(NODE_BIN)/tsc --project jslint/tsconfig.map.json
	$(NODE_BIN)/tsc --project jslint/tsconfig.desk.json
	$(NODE_BIN)/tsc --project jslint/tsconfig.simulation.json

docs: $(VENV)/.with-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs
	cp build/docs/README.html build/docs/index.html

benchmarks: $(VENV)/.with-benchmark
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.busy
	$(BIN)/python -m benchmarks.budget

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-package: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

jslint/node_modules/.installed: jslint/package.json jslint/package-lock.json
	@command -v npm >/dev/null || { echo "To check the JavaScript, install Node 18.18 or later, with npm." >&2; exit 1; }
	cd jslint && npm ci --include=dev --loglevel=error
	touch $@
