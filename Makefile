PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup
SHOWN_RUN ?= runs/I-FID-standard
SHOWN_CAPTURE ?= runs/encounter-preview
SHOWN_3D ?= runs/I-FID-3d

# mypy and import-linter cannot follow the editable install, so they get a copy laid out as the wheel is.
LAID_OUT = tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && cp -rp app "$$tree/bbh" && \
	cp -rp kernels scenes assets "$$tree/bbh" && cp pyproject.toml "$$tree" && cd "$$tree" &&

.PHONY: install run tui lint types test test-all test-kills test-random test-slurm \
	check-wheel check-gpu bench-tui pictures

install: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info < (3, 14) or sys.exit("bbh needs Python 3.11 to 3.13, as Taichi does. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	touch $@

run: install
	$(BIN)/bbh run I-FID --quality preview --plot

tui: install
	$(BIN)/bbh-tui

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(LAID_OUT) "$(CURDIR)/$(BIN)/lint-imports" --no-logo --no-cache

types: install
	@$(LAID_OUT) "$(CURDIR)/$(BIN)/mypy" --cache-dir "$(CURDIR)/.mypy_cache" -p bbh

test: lint types
	$(PYTEST)

test-all: lint types
	$(PYTEST) -m 'slow or not slow'

test-kills: install
	$(BIN)/pytest -m slow tests/engine/test_kills.py

test-random: install
	$(PYTEST) -m slow tests/engine/test_random_scenes.py

test-slurm: install
	tests/slurm-node $(BIN)/pytest -m slow tests/survey/test_slurm.py

check-wheel: install
	.ci/check-wheel

check-gpu: install
	$(BIN)/python -m bbh.bench.gpu_check

bench-tui: install
	cd tests && ../$(BIN)/python -m tui.benchmark

$(SHOWN_RUN): | install
	$(BIN)/bbh run I-FID --out $@

$(SHOWN_CAPTURE): | install
	$(BIN)/bbh run encounter --quality preview --out $@

$(SHOWN_3D): | install
	$(BIN)/bbh run I-FID --quality preview --set mesh.dimensions=3 --out $@

# The GIF takes the last half orbit, which loops for equal masses.
pictures: | $(SHOWN_RUN) $(SHOWN_CAPTURE) $(SHOWN_3D) install
	PYTHONPATH=tests $(BIN)/python -m tui.screenshot $(SHOWN_RUN) assets/tui.png
	$(BIN)/bbh view $(SHOWN_RUN) --key-phases --size 1200x1101 --out assets/key-phases.jpg --force
	$(BIN)/bbh movie $(SHOWN_RUN) --from 496.05 --zoom 2.2 --size 464x320 --fps 20 \
		--hide streamlines,hill --out assets/flow.gif --force
	$(BIN)/bbh view $(SHOWN_CAPTURE) --zoom hill --hide streamlines --size 800x560 --out assets/capture.jpg --force
	$(BIN)/bbh view $(SHOWN_3D) --volume --zoom 2 --size 880x560 --out assets/volume.jpg --force
