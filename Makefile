PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
ENVIRONMENT := $(VENV)/.installed
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check
# Notebooks and tests run side by side. If each also had BLAS threads, those would wait for each
# other, and some notebooks would take five times as long.
ONE_THREAD := OPENBLAS_NUM_THREADS=1
# Files are handed out in order, so that the notebooks, which can use every core, come last.
PYTEST := $(ONE_THREAD) "$(BIN)/pytest" --numprocesses auto --maxprocesses 4 --no-loadscope-reorder

.PHONY: book test check lab refresh lint kernels clean

# Execute every notebook and build the site. Any warning or notebook error fails the build.
book: kernels
	rm -rf _build
	$(ONE_THREAD) "$(BIN)/python" tools/execute.py . _build
	"$(BIN)/jupyter-book" build . --config _build/_config.yml --warningiserror --keep-going

# Run the tests, and check that every notebook still gives its committed outputs.
test: kernels
	$(PYTEST) --nbval

# The quick check: lint, and the package's tests without the notebooks and the site.
check: lint kernels
	$(PYTEST) tests --ignore tests/book

# Open the chapters in JupyterLab. Saving a notebook updates its script.
lab: $(ENVIRONMENT)
	mkdir -p "$(VENV)/share/jupyter/lab/settings"
	cp tools/lab_settings.json "$(VENV)/share/jupyter/lab/settings/overrides.json"
	"$(BIN)/jupyter-lab" --allow-root --LabApp.default_url=/lab/tree/book/index.ipynb $(LAB_FLAGS)

# After an edit, bring pairs and outputs up to date: all, or CHAPTERS=book/01_dynamics.py
refresh: $(ENVIRONMENT)
	"$(BIN)/python" tools/refresh.py $(CHAPTERS)

lint: $(ENVIRONMENT)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-logo --no-cache

kernels: $(ENVIRONMENT)
	"$(BIN)/python" tools/precompile.py

clean:
	rm -rf _build

$(ENVIRONMENT): requirements.txt requirements-data.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps -r requirements-data.txt
	touch "$@"
