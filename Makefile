PYTHON ?= python3
VENV ?= .venv
VENV_PYTHON := $(VENV)/bin/python
SOLVERS := $(CURDIR)/build/solvers
# Pythons from conda-forge, each in a folder named after its platform and version.
PYTHONS ?= build/pythons
WINDOWS_PYTHON ?= $(PYTHONS)/win-64/3.12
MACOS_PYTHON ?= $(PYTHONS)/osx-arm64/3.12

# Prints, one to a line, the requirements that an expression picks from pyproject.toml.
requirements = $(VENV_PYTHON) -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); print(*$(1), sep="\n")'
pip_install = $(VENV_PYTHON) -m pip install --quiet --disable-pip-version-check --requirement
# Into a folder of this checkout, so that the user's own MiniZinc configuration stays as it is.
register = $(VENV_PYTHON) -m fzn_pyprop.cli.tools register --dir "$(SOLVERS)"
pip_wheel = $(VENV_PYTHON) -m pip wheel --quiet --disable-pip-version-check --no-deps --no-build-isolation --wheel-dir dist .

.PHONY: demo test lint benchmarks build compile register minizinc clean wheel windows-wheel compile-macos test-clang test-windows

demo: build
	@$(register) >/dev/null
	@if command -v minizinc >/dev/null; then \
	  MZN_SOLVER_PATH="$(SOLVERS)" minizinc --solver pyprop examples/jobshop.mzn examples/jobshop.dzn; \
	else \
	  echo "MiniZinc is not installed, so here is the example from its FlatZinc."; \
	  $(VENV_PYTHON) -m fzn_pyprop examples/jobshop.fzn; \
	fi

test: build $(VENV)/dev-requirements.txt minizinc
	$(VENV_PYTHON) -m pytest --quiet --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

lint: $(VENV)/dev-requirements.txt
	$(VENV_PYTHON) -m ruff check .
	$(VENV_PYTHON) -m ruff format --check .
	$(VENV_PYTHON) -m mypy
	$(VENV_PYTHON) -m mypy --platform win32 --cache-dir .mypy_cache/win32
	$(VENV)/bin/lint-imports --no-cache

benchmarks: build
	@status=0; for name in startup loading stopping enumeration symmetry connectives trees work simplex neighbourhoods; do \
	  $(VENV_PYTHON) -m benchmarks.$$name || status=1; \
	done; exit $$status

build: compile $(VENV)/requirements.txt

# It needs only Cython, so `make -j2` installs the rest meanwhile.
compile: $(VENV)/build-requirements.txt
	@$(VENV_PYTHON) -m build_support

register: build
	$(register)

wheel: $(VENV)/build-requirements.txt
	$(pip_wheel)

windows-wheel: $(VENV)/cross-requirements.txt | $(WINDOWS_PYTHON)
	PYPROP_WINDOWS_PYTHON="$(WINDOWS_PYTHON)" $(pip_wheel)

test-windows: build minizinc windows-wheel
	bash .ci/test-windows "$(WINDOWS_PYTHON)" "$(VENV_PYTHON)"

compile-macos: $(VENV)/cross-requirements.txt | $(MACOS_PYTHON)
	$(VENV_PYTHON) -m build_support --macos build/macos "$(MACOS_PYTHON)"

test-clang: $(VENV)/cross-requirements.txt
	$(VENV_PYTHON) -m build_support --clang build/clang
	rm -rf build/clang/tests
	cp -R tests benchmarks msc mznlib pyproject.toml build/clang
	cd build/clang && "$(abspath $(VENV_PYTHON))" -m pytest --quiet tests/kernel $(PYTEST_FLAGS)

# Such as test-python3.14. Each version's compiled modules have names of their own, so they share the checkout.
test-python%: | $(PYTHONS)/native/%
	$(MAKE) test PYTHON="$(PYTHONS)/native/$*/bin/python" VENV="$(PYTHONS)/venv-$*"

.PRECIOUS: $(PYTHONS)/native/%
$(PYTHONS)/native/%:
	micromamba create --quiet --yes --prefix "$(abspath $@)" --channel conda-forge python=$*

$(PYTHONS)/win-64/3.12 $(PYTHONS)/osx-arm64/3.12:
	micromamba create --quiet --yes --prefix "$(abspath $@)" --channel conda-forge --platform $(notdir $(@D)) python=$(@F)

minizinc:
	@command -v minizinc >/dev/null || sh .ci/get-minizinc

clean:
	rm -rf build dist *.egg-info
	find fzn_pyprop \( -name '*.so' -o -name '*.pyd' \) -delete

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "pyprop needs Python 3.11 or later: try make PYTHON=python3.11")'
	@$(PYTHON) -m venv $(VENV)

# Each of these waits for the one before, as two pips must not write to one environment.
$(VENV)/build-requirements.txt: pyproject.toml | $(VENV)/bin/pip
	@$(call requirements,toml["build-system"]["requires"]) >$@.new
	@$(pip_install) $@.new
	@mv $@.new $@

$(VENV)/requirements.txt: $(VENV)/build-requirements.txt
	@$(call requirements,toml["project"]["dependencies"]) >$@.new
	@$(pip_install) $@.new
	@mv $@.new $@

$(VENV)/dev-requirements.txt: $(VENV)/requirements.txt
	@$(call requirements,toml["project"]["optional-dependencies"]["dev"]) >$@.new
	@$(pip_install) $@.new
	@mv $@.new $@

$(VENV)/cross-requirements.txt: $(VENV)/dev-requirements.txt
	@$(call requirements,toml["dependency-groups"]["cross"]) >$@.new
	@$(pip_install) $@.new
	@mv $@.new $@
