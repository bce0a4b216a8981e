PYTHON ?= python3
# More jobs than cores would only take turns.
CORES ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count(), 8))')
ACTIVE := PATH="$(CURDIR)/.venv/bin:$$PATH"

.PHONY: all install test test-slow lint docs test-cluster test-conda benchmark schema figures

all: install
	$(ACTIVE) snakemake --cores $(CORES)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[test]'
	.venv/bin/python -m compileall -q src
	touch $@

test: install
	$(ACTIVE) python -m pytest --numprocesses 2 --dist worksteal

test-slow: install
	$(ACTIVE) python -m pytest --numprocesses 2 -m slow

lint: install
	$(ACTIVE) ruff check
	$(ACTIVE) ruff format --check
	$(ACTIVE) mypy
	$(ACTIVE) snakefmt --check Snakefile workflow/rules
	$(ACTIVE) snakemake --lint

docs: install
	.venv/bin/python -m pip install --quiet --constraint constraints.txt --editable '.[docs]'
	$(ACTIVE) sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . site

test-cluster: install
	$(ACTIVE) bash tests/cluster.sh

test-conda:
	bash tests/conda.sh

benchmark: install
	.venv/bin/python -m pip install --quiet --constraint constraints.txt pytikhonov
	$(ACTIVE) python benchmarks/peers.py
	$(ACTIVE) python benchmarks/release.py draws

figures: install
	$(ACTIVE) python docs/figures/draw.py

schema: install
	.venv/bin/python -m mfs_cauchy.config > config/config.schema.json
