"""Finding MiniZinc, and running it."""

import os
import sys
from pathlib import Path

import pytest

from fzn_pyprop.system import folders as system_folders
from fzn_pyprop.tools import installation
from fzn_pyprop.tools.errors import ModelError, ToolError, UsageError
from fzn_pyprop.tools.installation import find_minizinc
from fzn_pyprop.tools.minizinc import run_minizinc
from tests.conftest import run_tool

VERSION = "echo 'MiniZinc to FlatZinc converter, version 2.9.2'"


def program(path, script=VERSION):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """The root of a mock file system, with nothing on PATH."""
    root = tmp_path / "a [root]"
    moved = {
        system: [f"$MOCK_ROOT{each}" if each.startswith("/") else each for each in patterns]
        for system, patterns in system_folders.MINIZINC_FOLDERS.items()
    }
    monkeypatch.setattr(system_folders, "MINIZINC_FOLDERS", moved)
    folders = {"MOCK_ROOT": "", "HOME": "me", "ProgramFiles": "Program Files", "LOCALAPPDATA": "me/Local"}
    for name, folder in folders.items():
        monkeypatch.setenv(name, str(root / folder))
    monkeypatch.setenv("PATH", str(root / "path"))
    return root


@pytest.mark.parametrize(
    ("system", "place"),
    [
        ("linux", "snap/bin/minizinc"),
        ("linux", "me/.local/bin/minizinc"),
        ("linux", "me/squashfs-root/usr/bin/minizinc"),
        ("linux", "opt/MiniZincIDE-2.9.2-bundle-linux-x86_64/bin/minizinc"),
        ("darwin", "Applications/MiniZincIDE.app/Contents/Resources/minizinc"),
        ("win32", "Program Files/MiniZinc/minizinc.exe"),
        ("win32", "me/Local/Programs/MiniZinc/minizinc.exe"),
    ],
)
def test_the_ides_minizinc_is_found(machine, monkeypatch, system, place):
    with monkeypatch.context() as patch:
        patch.setattr(installation.shutil, "which", lambda _: None)
        patch.setattr(sys, "platform", system)
        patch.setattr(installation, "PROGRAM_SUFFIX", Path(place).suffix)
        with pytest.raises(ToolError, match="not on PATH"):
            find_minizinc()
        assert program(machine / place) == find_minizinc()


def test_a_given_one_comes_before_path_and_that_before_the_latest_bundle(machine, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    old, new = (program(machine / f"me/MiniZincIDE-2.{minor}.0/bin/minizinc") for minor in (9, 10))
    assert find_minizinc() == new
    assert program(machine / "path/minizinc") == find_minizinc()
    assert [find_minizinc(given) for given in (old, Path(old).parent, "~/MiniZincIDE-2.9.0")] == [old] * 3


def test_a_link_keeps_its_name(machine):
    image = program(machine / "MiniZincIDE.AppImage")
    (machine / "minizinc").symlink_to(image)
    assert find_minizinc(machine) == str(machine / "minizinc")


def test_a_wrong_path_is_refused_with_the_cause(machine):
    program(machine / "other", "echo other, version 1.2.3")
    program(machine / "MiniZincIDE.AppImage")
    (machine / "text").touch()
    causes = {"other": "is not MiniZinc", "text": "not a program", "gone": "no such", "": "in this folder"}
    for name, cause in (causes | {"MiniZincIDE.AppImage": "this is the IDE"}).items():
        with pytest.raises(UsageError, match=f"^--minizinc .*{cause}"):
            find_minizinc(machine / name)


@pytest.mark.parametrize("tool", ["doctor", "symmetries", "analyse", "regress"])
def test_each_tool_runs_only_the_minizinc_that_it_is_given(tool, first_minizinc, solver_folder, tmp_path):
    program(tmp_path / "decoy" / "minizinc", "exit 1")
    (model := tmp_path / "m.mzn").write_text("enum E = {A, B}; array[E] of var E: x; constraint x[A] != x[B];")
    arguments = {
        "doctor": [],
        "symmetries": [model],
        "analyse": [model, "--emit", tmp_path / "breaking.mzn"],
        "regress": [tmp_path, "--results", tmp_path / "results.jsonl"],
    }[tool]
    environment = os.environ | {"PATH": str(tmp_path / "decoy"), "MZN_SOLVER_PATH": str(solver_folder)}
    done = run_tool(tool, *arguments, "--minizinc", Path(first_minizinc).parent, env=environment)
    assert done.code == 0, done
    done = run_tool(tool, *arguments, "--minizinc", tmp_path / "gone", env=environment)
    assert (done.code, done.stderr.count("\n")) == (2, 1)
    assert "there is no such program or folder" in done.stderr


def test_an_error_has_its_file_and_line(first_minizinc, tmp_path):
    (model := tmp_path / "m.mzn").write_text("var 1..2: x;\nconstraint x > y;")
    with pytest.raises(ModelError, match="undefined identifier") as caught:
        run_minizinc([], [str(model)])
    assert (caught.value.file, caught.value.line) == (str(model), 2)
