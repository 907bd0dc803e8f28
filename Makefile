PYTHON ?= python3
VENV_PYTHON := .venv/bin/python
SOLVERS := $(CURDIR)/build/solvers
export PATH := $(PATH):$(CURDIR)/.tools/bin

# Prints, one to a line, the requirements that an expression picks from pyproject.toml.
requirements = $(VENV_PYTHON) -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")'
pip_install = $(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --requirement

.PHONY: demo test lint benchmarks build compile register minizinc clean

demo: register
	@if command -v minizinc >/dev/null; then \
	  set -x; MZN_SOLVER_PATH="$(SOLVERS)" minizinc --solver pyprop examples/jobshop.mzn examples/jobshop.dzn; \
	else \
	  echo "MiniZinc is not installed, so here is the example from its FlatZinc."; \
	  set -x; $(VENV_PYTHON) -m fzn_pyprop examples/jobshop.fzn; \
	fi

test: build .venv/dev-requirements.txt minizinc
	$(VENV_PYTHON) -m pytest --quiet --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

lint: .venv/dev-requirements.txt
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	.venv/bin/lint-imports --no-cache

benchmarks: build
	@status=0; for name in startup loading stopping enumeration symmetry connectives trees work simplex neighbourhoods; do \
	  $(VENV_PYTHON) -m benchmarks.$$name || status=1; \
	done; exit $$status

build: compile .venv/requirements.txt

# It needs only Cython, so `make -j2` installs the rest meanwhile.
compile: .venv/build-requirements.txt
	$(VENV_PYTHON) -m build_support

# Into a folder of this checkout, so that the user's own MiniZinc configuration stays as it is.
register: build
	$(VENV_PYTHON) -m fzn_pyprop.cli.tools register --dir "$(SOLVERS)"

minizinc:
	@command -v minizinc >/dev/null || sh .ci/get-minizinc

clean:
	rm -rf build dist *.egg-info
	find fzn_pyprop -name '*.so' -delete

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "pyprop needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

# Each of these waits for the one before, as two pips must not write to one environment.
.venv/build-requirements.txt: pyproject.toml | .venv/bin/pip
	@$(call requirements,toml["build-system"]["requires"]) >$@.new
	$(pip_install) $@.new
	@mv $@.new $@

.venv/requirements.txt: .venv/build-requirements.txt
	@$(call requirements,toml["project"]["dependencies"]) >$@.new
	$(pip_install) $@.new
	@mv $@.new $@

.venv/dev-requirements.txt: .venv/requirements.txt
	@$(call requirements,toml["project"]["optional-dependencies"]["dev"]) >$@.new
	$(pip_install) $@.new
	@mv $@.new $@
