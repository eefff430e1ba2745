# Needs only Python 3.11+ and make. Each target first sets up .venv from requirements.lock.

ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
HAS_NPM := $(shell where npm 2>&1 | findstr npm.cmd)
else
PYTHON ?= python3
BIN := .venv/bin
HAS_NPM := $(shell command -v npm)
endif

INSTALL := "$(BIN)/python" -m pip install --disable-pip-version-check --quiet --constraint requirements.lock --editable
STAMP := "$(BIN)/python" -c "import pathlib, sys; pathlib.Path(sys.argv[1]).touch()"

.PHONY: demo install quick test soak lint lint-js bench lock grafana-schema

demo: install
	"$(BIN)/rigdaq" demo $(ARGS)

install: .venv/installed

quick test: export OPENBLAS_NUM_THREADS = 1
# The tests start rigdaq many times, and should compile it once.
quick test: export PYTHONDONTWRITEBYTECODE =

# Under a minute on two cores. tests/quick.txt names its tests.
quick: .venv/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/python" -m pytest -q -n 2 --dist loadfile @tests/quick.txt

# Many tests wait for wires and servers, so three run at once. ARGS runs pytest plainly with them.
test: .venv/installed-dev
ifdef ARGS
	"$(BIN)/python" -m pytest $(ARGS)
else
	"$(BIN)/python" -m pytest -q -n 3 --dist loadfile --no-loadscope-reorder -m "not alone"
	"$(BIN)/python" -m pytest -q -m alone
endif

soak: .venv/installed-dev
	"$(BIN)/python" -m pytest --soak -rP --show-capture=stdout $(ARGS)

lint: .venv/installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/mypy" --platform win32
	"$(BIN)/lint-imports"
ifneq ($(HAS_NPM),)
	"$(MAKE)" lint-js
else
	@echo The JavaScript was not checked. For that, install Node.js with npm.
endif

# Needs npm. The tools are those of package.json, and their settings are in biome.json and tsconfig.json.
lint-js: .venv/js-tools/installed
	.venv/js-tools/node_modules/.bin/biome check --error-on-warnings $(ARGS)
	.venv/js-tools/node_modules/.bin/tsc

.venv/js-tools/installed: package.json | .venv/pyvenv.cfg
	mkdir -p .venv/js-tools && cp package.json .venv/js-tools
	cd .venv/js-tools && npm install --silent --ignore-scripts --no-package-lock --include=dev && touch installed

# About 100 minutes in all. ARGS=NAME runs one.
BENCHMARKS = streams "streams lab" links analysis_speed long_test reading demo_time stop_latency \
	interval_coverage design_life model_choice advice_study creep_misfit unloading_study moduli_coverage paris_range
bench: .venv/installed-dev .venv/peers/installed
	for one in $(or $(ARGS),$(BENCHMARKS)); do "$(BIN)/python" -m tests.benchmarks.$$one || exit; done

.venv/peers/installed: tests/benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .venv/peers && .venv/peers/bin/pip install -q -r $< && touch $@

# Needs npm. Without it, the tests of the dashboards' schema are skipped.
grafana-schema: .venv/pyvenv.cfg
	mkdir -p .venv/grafana-schema && cp tests/dashboards/schema/package.json .venv/grafana-schema
	cd .venv/grafana-schema && npm install --silent --ignore-scripts --no-package-lock && node ../../tests/dashboards/schema/generate.cjs

# Needs uv. The options keep the file to versions only.
lock:
	uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

.venv/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'rigdaq needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo Installing rigdaq. The first time takes a minute or two.
	$(INSTALL) .
	@$(STAMP) $@

.venv/installed-dev: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo Installing rigdaq and its test tools. The first time takes a minute or two.
	$(INSTALL) ".[dev]"
	@$(STAMP) $@
