PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
ENVIRONMENT := $(VENV)/.installed
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check

.PHONY: book test lab refresh lint clean

# Execute every notebook and build the site. Any warning or notebook error fails the build.
book: $(ENVIRONMENT)
	rm -rf _build
	"$(BIN)/jupyter-book" build . --warningiserror --keep-going

# Run the tests, and check that every notebook still gives its committed outputs.
test: $(ENVIRONMENT)
	"$(BIN)/pytest" --nbval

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

clean:
	rm -rf _build

$(ENVIRONMENT): requirements.txt requirements-data.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Python 3.11 or later is needed. Name one, as in: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps -r requirements-data.txt
	touch "$@"
