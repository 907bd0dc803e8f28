"""Fixtures that run the solver as its users do: as a command, and through MiniZinc."""

import gc
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

import fzn_pyprop

ROOT = Path(__file__).resolve().parents[1]
HANG_SECONDS = 120
"""Only there so that a hang ends as a failure."""

# Brute force makes millions of tuples, and the collector would walk every loaded library again and again.
gc.set_threshold(50_000, 20, 100)


class Result:
    """What a finished command printed."""

    def __init__(self, code: int, stdout: str, stderr: str) -> None:
        self.code, self.stdout, self.stderr = code, stdout, stderr
        lines = stdout.splitlines()
        self.statistics = dict(line.split(" ", 1)[1].split("=", 1) for line in lines if line.startswith("%%%mzn-stat:"))
        *solutions, rest = "".join(f"{line}\n" for line in lines if not line.startswith("%")).split("----------\n")
        self.solutions = [solution.strip() for solution in solutions]
        self.status = rest.strip()

    def __repr__(self) -> str:
        return f"exit status {self.code}\n{self.stdout[-2000:]}\n{self.stderr[-2000:]}"


Runner = Callable[..., Result]
SOLVER = [sys.executable, "-P", str(Path(fzn_pyprop.__file__).with_name("__main__.py"))]


def run(*command: str | Path, **options: object) -> Result:
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=HANG_SECONDS, **options)
    return Result(done.returncode, done.stdout, done.stderr)


def run_listing_imports(*arguments: str | Path, **options: object) -> Result:
    """The solver. A variable asks for the list, since a child that is not forked would not inherit a flag."""
    return run(*SOLVER, *arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, **options)


def run_tool(*arguments: str | Path, **options: object) -> Result:
    return run(sys.executable, "-m", "fzn_pyprop.cli.tools", *arguments, cwd=ROOT, **options)


@pytest.fixture(autouse=True)
def cache_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """No test reads or writes the user's own cache."""
    monkeypatch.setenv("PYPROP_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "trees"


@pytest.fixture
def start_method(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> str:
    """For `each_start_method`."""
    monkeypatch.setenv("PYPROP_NO_FORK", "" if request.param == "fork" else "1")
    return request.param


@pytest.fixture
def solve(tmp_path: Path) -> Runner:
    """`solve(flatzinc, *flags)` runs the solver on a file called model.fzn."""

    def solve(flatzinc: str, *flags: str) -> Result:
        (tmp_path / "model.fzn").write_text(flatzinc, encoding="utf-8")
        return run(*SOLVER, *flags, "model.fzn", cwd=tmp_path)

    return solve


@pytest.fixture(scope="session")
def solver_folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("solvers")
    assert run_tool("register", "--dir", folder).code == 0
    return folder


def _minizinc_programs() -> list[str]:
    found = (shutil.which("minizinc", path=folder) for folder in [*os.get_exec_path(), ROOT / ".tools" / "bin"])
    return sorted({os.path.realpath(program) for program in found if program})


@pytest.fixture(scope="session")
def minizinc_guard(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A folder with a `minizinc` that only fails."""
    program = tmp_path_factory.mktemp("guard") / "minizinc"
    program.write_text("#!/bin/sh\necho 'Error: this test needs the fixture `first_minizinc`' >&2\nexit 1\n")
    program.chmod(0o755)
    return program.parent


@pytest.fixture(autouse=True)
def no_minizinc_by_chance(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    """A test that took the first MiniZinc on PATH without saying so would never be tried under an older one."""
    if "first_minizinc" not in request.fixturenames:
        monkeypatch.setenv("PATH", str(request.getfixturevalue("minizinc_guard")), prepend=os.pathsep)


def skip_if_minizinc_is_found_without_path() -> None:
    from fzn_pyprop.tools import installation

    if program := installation._first_in(installation._usual_folders()):
        pytest.skip(f"{program} is found whatever PATH holds")


@pytest.fixture
def first_minizinc(monkeypatch: pytest.MonkeyPatch) -> str:
    """The `minizinc` that PATH gives. The test gets a marker of this name, by which CI repeats it under others."""
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}{ROOT / '.tools' / 'bin'}")
    return shutil.which("minizinc") or pytest.skip("MiniZinc is not installed; `make test` installs it")


@pytest.fixture(params=_minizinc_programs() or [None])
def each_minizinc(request: pytest.FixtureRequest) -> str:
    """The path of a `minizinc`. A test that uses it runs under each one on PATH."""
    return request.param or pytest.skip("MiniZinc is not installed; `make test` installs it")


@pytest.fixture
def minizinc(each_minizinc: str, solver_folder: Path, tmp_path: Path) -> Runner:
    """`minizinc(model, *flags)` solves with `--verify`. A test that uses it runs under each MiniZinc on PATH."""
    environment = os.environ | {"MZN_SOLVER_PATH": str(solver_folder)}

    def minizinc(model: str, *flags: str | Path) -> Result:
        (tmp_path / "model.mzn").write_text(model, encoding="utf-8")
        return run(each_minizinc, "--solver", "pyprop", "--verify", *flags, "model.mzn", cwd=tmp_path, env=environment)

    return minizinc


def gets_half_reifications(minizinc: Runner) -> bool:
    version = re.findall(r"version (\d+)\.(\d+)\.(\d+)", minizinc("", "--version").stdout)[0]
    return (2, 7, 1) <= tuple(map(int, version)) < (2, 9, 6)


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects by marker.
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    for item in items:
        if "first_minizinc" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.first_minizinc)
    # The sanitizer's test is by far the longest, so it starts first and the others run beside it.
    items.sort(key=lambda item: item.path.name != "test_sanitizer.py")
