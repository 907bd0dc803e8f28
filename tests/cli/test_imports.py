"""The solver's own importer."""

import shutil
import subprocess
import sys

from tests.conftest import ROOT, SOLVER

INSTALL = "from fzn_pyprop.cli import imports; imports.install()\n"


def printed(program, folder=ROOT):
    command = [sys.executable, "-S", "-c", INSTALL + program]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.split()


def test_an_easy_run_imports_no_slow_library():
    command = [SOLVER[0], "-X", "importtime", *SOLVER[1:], "-f", ROOT / "examples" / "jobshop.fzn"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "fzn_pyprop.search.solver" in imported
    assert not imported & {"typing", "re", "site", "copy", "click"}


def test_a_library_gets_the_installed_packages_and_the_real_typing():
    program = "import fzn_pyprop.options, click, typing; print(click.core.t is typing, typing.Any)"
    assert printed(program) == ["True", "typing.Any"]


def test_the_rest_of_typing_is_imported_when_it_is_asked_for():
    program = "from typing import Any, NamedTuple\nclass Pair(NamedTuple):\n a: Any\n b: Any | None\nprint(*Pair(1, 2))"
    assert printed(program) == ["1", "2"]


def test_a_changed_source_goes_before_its_bytecode(tmp_path):
    package = tmp_path / "fzn_pyprop"
    (package / "cli").mkdir(parents=True)
    for file in ("__init__.py", "cli/__init__.py", "cli/imports.py"):
        shutil.copy(ROOT / "fzn_pyprop" / file, package / file)
    program = "import sys; sys.dont_write_bytecode = False; import fzn_pyprop.note"
    for word in ("first", "the_second"):
        (package / "note.py").write_text(f"print('{word}')")
        assert printed(program, tmp_path) == printed(program, tmp_path) == [word]
