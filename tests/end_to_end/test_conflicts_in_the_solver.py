"""`assume` with its cores, and `--explain`."""

import signal
import subprocess
from itertools import combinations

import pytest

import fzn_pyprop
from tests.conftest import SOLVER

ASSUMING = """
var 1..3: x :: output_var; var 1..3: y :: output_var;
var bool: less; var bool: more; var bool: other; var bool: same_as_more = more;
constraint int_lt_reif(x, y, less);
constraint int_lt_reif(y, x, more);
constraint int_ne_reif(x, 2, other);
{}
solve maximize x;
"""
NAMED = """
array[1..3] of var 1..9: x;
constraint :: "rising" forall(i in 1..2)(
  x[i] < x[i + 1]);
constraint :: "sum" sum(x) >= 7;
constraint x[3] * x[3] < x[1];
"""


def core(result):
    (line,) = [line for line in result.stdout.splitlines() if line.startswith("%%%mzn-core: ")]
    assert result.stdout.endswith(f"{line}\n=====UNSATISFIABLE=====\n")
    return set(line.partition(": ")[2].strip("[]").split(", ")) - {""}


def test_assumptions_that_can_hold_are_constraints(solve):
    result = solve(ASSUMING.format("constraint fzn_assume([less, true, other]); constraint fzn_assume([]);"))
    assert (result.solutions[-1][:6], result.status) == ("x = 1;", "==========")
    assert "core" not in result.stdout


@pytest.mark.parametrize("flags", [(), ("-f", "-p", "2"), ("--learning", "off"), ("--count",)])
def test_a_core_is_taken_from_all_calls(solve, flags):
    calls = "constraint fzn_assume([other, less, true]); constraint fzn_assume([same_as_more, less]);"
    assert core(solve(ASSUMING.format(calls), *flags)) == {"less", "more"}


def test_a_core_may_be_a_constant_or_empty(solve):
    assert core(solve(ASSUMING.format("constraint fzn_assume([less, false]);"))) == {"false"}
    assert core(solve(ASSUMING.format("constraint fzn_assume([less]); constraint int_lt(y, 1);"))) == set()


def test_a_wrong_call_of_assume_is_an_error(solve):
    result = solve(ASSUMING.format("constraint fzn_assume([x]);"))
    assert result.code == 1
    assert "model.fzn:7: argument 1 of fzn_assume" in result.stderr


def test_the_driver_and_python_word_a_core(minizinc, each_minizinc):
    model = 'include "experimental/assume.mzn"; var 1..5: x; var 1..5: y; constraint assume([x < y, x != 2, y < x]);'
    result = minizinc(model)
    if "assume.mzn" in result.stderr:
        pytest.skip("`assume` needs MiniZinc 2.10")
    assert result.status == "=====UNSATISFIABLE====="
    assert "x < y" in result.stdout and "y < x" in result.stdout and "x != 2" not in result.stdout
    search = fzn_pyprop.solve(model=model, minizinc=each_minizinc)
    assert search.last() is None
    assert sorted(search.core) == ["x < y", "y < x"]


def test_explain_names_the_constraints_before_the_status(minizinc):
    comments = [line for line in minizinc(NAMED, "--explain").stdout.splitlines() if line.startswith("%  ")]
    assert len(comments) == 3
    assert sum('"rising" on x[' in line for line in comments) == 2
    result = minizinc(NAMED, "--explain", "--keep-paths")
    assert result.stdout.endswith("finds those too.\n=====UNSATISFIABLE=====\n")
    assert '%   model.mzn:4: "rising" for i=2 on x[2], x[3]' in result.stdout
    assert "%   model.mzn:6: " in result.stdout
    assert '"sum"' not in result.stdout


def test_explain_is_silent_on_a_solution(solve):
    assert "%" not in solve(ASSUMING.format(""), "--explain").stdout


def test_a_stop_while_explaining_keeps_the_status(tmp_path):
    """The conflict has thousands of constraints, so the stop comes long before it is minimal."""
    holes, lines = range(16), []
    lines += [f"var bool: p{pigeon}_{hole};" for pigeon in range(17) for hole in holes]
    lines += [f"constraint bool_clause([{', '.join(f'p{one}_{hole}' for hole in holes)}], []);" for one in range(17)]
    for hole in holes:
        lines += [f"constraint bool_clause([], [p{a}_{hole}, p{b}_{hole}]);" for a, b in combinations(range(17), 2)]
    (tmp_path / "model.fzn").write_text("\n".join([*lines, "solve satisfy;"]))
    command = [*SOLVER, "-v", "--explain", tmp_path / "model.fzn"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "looking for a conflict" in line)
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate()
    assert process.returncode == 0
    assert printed.startswith("% ") and printed.endswith("=====UNSATISFIABLE=====\n")
    assert "A minimal" not in printed
