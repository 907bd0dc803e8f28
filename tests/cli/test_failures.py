"""Whatever goes wrong, the user gets one line."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.models import THREE_SOLUTIONS
from tests.conftest import ROOT, SOLVER, Result, Runner, run
from tests.support.processes import patched_environment


def message_of(result: Result) -> str:
    assert result.code in (1, 2), result
    assert result.stdout == ""
    [line] = result.stderr.splitlines()
    assert line.startswith("fzn-pyprop: error: ")
    return line.removeprefix("fzn-pyprop: error: ")


@pytest.mark.parametrize(
    ("second_line", "mention"),
    [
        ("constraint int_le(x 3);\nsolve satisfy;", ""),
        ("constraint int_le(x,", ""),
        ("constraint no_such(x);\nsolve satisfy;", "no_such"),
        ("constraint int_le(x, ghost);\nsolve satisfy;", "ghost"),
        ("constraint int_le(x, {1});\nsolve satisfy;", "int_le"),
        ("constraint int_lin_eq([1, 2], [x], 3);\nsolve satisfy;", "int_lin_eq"),
        ("constraint int_le(x, 99999999999999999999);\nsolve satisfy;", "64"),
        ("var 0.0..1e999: f :: output_var;\nsolve satisfy;", "1e999 is too large"),
    ],
)
def test_bad_input_is_located(solve: Runner, second_line: str, mention: str) -> None:
    message = message_of(solve(f"var 1..3: x;\n{second_line}"))
    assert message.startswith("model.fzn:2: ")
    assert mention in message


@pytest.mark.parametrize(
    "flags",
    ["-n x", "-n -1", "-t 1.5", f"-r {2**64}", f"-r {-(2**63) - 1}", "-p many", "--learning maybe", "--bogus"],
)
def test_a_bad_flag_is_named(solve: Runner, flags: str) -> None:
    assert flags.split()[0] in message_of(solve(THREE_SOLUTIONS, *flags.split()))


def test_a_limit_that_flattening_has_overrun_is_no_error(solve: Runner) -> None:
    result = solve(THREE_SOLUTIONS, "-t", "-48")
    assert (result.code, result.stdout, result.stderr) == (0, "=====UNKNOWN=====\n", "")


def test_no_file_given() -> None:
    assert "FILE" in message_of(run(*SOLVER))


@pytest.mark.parametrize("name", ["absent.fzn", ".", "two\nlines.fzn"])
def test_an_unreadable_file(name: str, tmp_path: Path) -> None:
    shown = name.replace("\n", "\\n")
    assert message_of(run(*SOLVER, name, cwd=tmp_path)).startswith(f"{shown}: cannot read the file: ")


def test_a_file_past_the_size_limit(tmp_path: Path) -> None:
    with open(tmp_path / "sparse.fzn", "wb") as sparse:
        sparse.truncate(2**31)
    assert "larger than the limit" in message_of(run(*SOLVER, tmp_path / "sparse.fzn"))


def test_standard_input_has_a_name() -> None:
    assert message_of(run(*SOLVER, "-", input="var 1..3 x;")).startswith("<stdin>:1: ")


def test_a_minizinc_model_gets_advice() -> None:
    assert "minizinc --solver pyprop" in message_of(run(*SOLVER, ROOT / "examples" / "queens.mzn"))


def run_with_checker(violation: str, folder: Path) -> Result:
    patch = f"import fzn_pyprop.model.checker as checker\nchecker.violation = lambda model, values: {violation}"
    return run(*SOLVER, "--verify", "-", input=THREE_SOLUTIONS, env=patched_environment(patch, folder))


def test_a_rejected_solution_is_not_printed(tmp_path: Path) -> None:
    assert message_of(run_with_checker("'x is wrong'", tmp_path)).endswith("x is wrong")


def test_a_bug_gives_no_traceback(tmp_path: Path) -> None:
    assert "a bug in pyprop: ZeroDivisionError" in message_of(run_with_checker("1 // 0", tmp_path))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_running_out_of_memory(tmp_path: Path) -> None:
    import resource

    path = tmp_path / "model.fzn"
    path.write_text("".join(f"var 1..9: x{number};\n" for number in range(1_000_000)) + "solve satisfy;")
    limit = 100 * 2**20
    result = run(*SOLVER, path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (limit, limit)))
    assert message_of(result) == "out of memory"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk() -> None:
    with open("/dev/full", "w") as full:
        done = subprocess.run([*SOLVER, "-"], input=THREE_SOLUTIONS, stdout=full, stderr=subprocess.PIPE, text=True)
    assert message_of(Result(done.returncode, "", done.stderr)).startswith("cannot write the output")
