"""What goes into the solver and comes out is the same bytes on every system."""

import subprocess

import pytest

from fzn_pyprop.flatzinc.limits import MAX_NESTING
from tests.cli.models import THREE_SOLUTIONS
from tests.conftest import HANG_SECONDS, SOLVER
from tests.support.processes import each_start_method

ALL_THREE = b"".join(b"x = %d;\n----------\n" % x for x in (1, 2, 3)) + b"==========\n"


def run_raw(*arguments, **options):
    return subprocess.run([*SOLVER, *arguments], capture_output=True, timeout=HANG_SECONDS, **options)


@each_start_method
def test_input_is_not_taken_for_text_and_lines_end_plainly(start_method):
    """The C library of Windows ends a text at Ctrl-Z."""
    done = run_raw("-a", "-", input=b"% \x1a\r\n" + THREE_SOLUTIONS.encode())
    assert (done.returncode, done.stdout, done.stderr) == (0, ALL_THREE, b"")


@each_start_method
def test_a_path_may_have_spaces_and_any_letters(tmp_path, start_method):
    file = tmp_path / "mes modèles" / "模型 1.fzn"
    file.parent.mkdir()
    file.write_text(THREE_SOLUTIONS)
    assert run_raw("-a", file).stdout == ALL_THREE
    file.write_text("var 1..3 x;")
    complaint = run_raw(file).stderr
    assert complaint.startswith(f"fzn-pyprop: error: {file}:1: ".encode()) and b"\r" not in complaint


@each_start_method
def test_the_processes_share_a_clock(solve, start_method):
    result = solve(THREE_SOLUTIONS, "-s", "-v")
    times = [float(line.split()[1]) for line in result.stderr.splitlines()]
    assert times == sorted(times) and 0 < float(result.statistics["initTime"]) <= times[-1] + 0.001
    assert 0 <= float(result.statistics["solveTime"]) <= times[-1] and float(result.statistics["peakMem"]) > 1


@pytest.mark.parametrize(("end", "code"), [(" satisfy;", 0), (" nonsense;", 1)], ids=["scanner", "grammar"])
def test_the_deepest_nesting_fits_the_stack(solve, end, code):
    depth = MAX_NESTING - 2
    result = solve(f"var 1..1: x :: output_var; solve :: {'a(' * depth}1{')' * depth}{end}")
    assert (result.code, result.solutions) == (code, [] if code else ["x = 1;"])
    assert "crashed" not in result.stderr and "bug" not in result.stderr
