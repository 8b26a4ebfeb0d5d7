PYTHON ?= python3
BIN := .venv/bin

.PHONY: install run tui lint types test test-all

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("bbh needs Python 3.11 to 3.13, as Taichi does. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

tui: install
	$(BIN)/bbh-tui

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

# mypy cannot follow the editable install, so it gets a copy laid out as the wheel is.
types:
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -rp app "$$tree/bbh" && cp -rp kernels scenes assets "$$tree/bbh" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" -p bbh
