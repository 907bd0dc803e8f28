import json
import re
import sys
from itertools import permutations

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.float_text import constraint_text
from tests.conftest import ROOT, SOLVER, Runner, run

COMPLETE = "=========="
EXAMPLES = ROOT / "examples"
QUEENS = (EXAMPLES / "queens.mzn").read_text()


@pytest.mark.parametrize("flags", ["--learning on", "--learning off", "-f -r 18446744073709551615"])
def test_all_queens(minizinc: Runner, flags: str) -> None:
    expected = [
        f"row = {list(rows)};"
        for rows in permutations(range(1, 8))
        if all(len({row + sign * column for column, row in enumerate(rows)}) == 7 for sign in (1, -1))
    ]
    result = minizinc(QUEENS, "-D", "n=7", "-a", "--non-unique", *flags.split())
    assert sorted(result.solutions) == expected
    assert result.status == COMPLETE


def test_count(minizinc: Runner) -> None:
    result = minizinc(QUEENS, "-D", "n=8", "--count")
    assert (result.solutions, result.statistics["solutions"], result.status) == ([], "92", COMPLETE)


def test_no_solution(minizinc: Runner) -> None:
    assert minizinc(QUEENS, "-D", "n=3").status == "=====UNSATISFIABLE====="


def test_the_job_shop_example(minizinc: Runner) -> None:
    result = minizinc((EXAMPLES / "jobshop.mzn").read_text(), EXAMPLES / "jobshop.dzn")
    [solution] = result.solutions
    assert "makespan = 11;" in solution
    assert result.status == COMPLETE


def test_the_job_shop_example_without_minizinc() -> None:
    result = run(*SOLVER, "--verify", EXAMPLES / "jobshop.fzn")
    [solution] = result.solutions
    assert "makespan = 11;" in solution
    assert result.status == COMPLETE


def test_every_optimal_solution(minizinc: Runner) -> None:
    model = 'var 0..4: x; var 0..4: y; constraint x + y <= 5; solve maximize x * y; output ["\\(x) \\(y)"];'
    result = minizinc(model, "-a-o", "--non-unique")
    assert (sorted(result.solutions), result.status) == (["2 3", "3 2"], COMPLETE)


def test_sets_enums_and_arrays_that_start_anywhere(minizinc: Runner) -> None:
    model = """
        enum Colour = {Red, Green, Blue};
        var set of Colour: used;
        array [0..1, 3..4] of var Colour: grid;
        constraint used = {grid[i, j] | i in 0..1, j in 3..4} /\\ card(used) = 2 /\\ not (Green in used);
        constraint grid[0, 3] < grid[0, 4] /\\ grid[1, 3] > grid[1, 4];
        output ["\\(used) \\(grid[0, 4]) \\(grid[1, 4])"];
    """
    result = minizinc(model, "-a")
    assert (result.solutions, result.status) == (["{Red, Blue} Blue Red"], COMPLETE)


def test_native_maximum_minimum_and_power(minizinc: Runner) -> None:
    model = "array [1..3] of var -3..3: x; constraint pow(max(x), 3) + pow(min(x), 2) = 17;"
    expected = {f"x = {list(order)};" for middle in range(-3, 3) for order in permutations((-3, middle, 2))}
    assert sorted(minizinc(model, "-a", "--non-unique").solutions) == sorted(expected)


def test_an_unbounded_objective_draws_no_warning(minizinc: Runner) -> None:
    result = minizinc('var 2..9: x; var int: cost; constraint cost >= 3 * x; solve minimize cost; output ["\\(cost)"];')
    assert (result.solutions, result.status, result.stderr) == (["6"], COMPLETE, "")


def test_an_objective_that_runs_to_the_end_of_the_range_is_not_called_optimal(minizinc: Runner) -> None:
    result = minizinc(
        "var int: x; solve :: int_search([x], input_order, indomain_max) maximize x;", "--relaxation", "off"
    )
    assert (result.code, len(result.solutions)) == (0, 1)
    assert result.status != COMPLETE
    assert "warning: x ran to the end of the 64-bit range" in result.stderr


def test_an_unbounded_objective_gets_its_status(minizinc: Runner) -> None:
    model = "var 0..infinity: make; var int: sell; constraint sell <= make; solve maximize 5 * sell - 2 * make;"
    result = minizinc(model)
    assert (result.code, len(result.solutions), result.status, result.stderr) == (0, 1, "=====UNBOUNDED=====", "")
    assert '"status": "UNBOUNDED"' in minizinc(model, "--json-stream").stdout


def test_float_builtins_reach_the_solver(minizinc: Runner) -> None:
    model = """array [1..3] of var 0.0..1.0 union 2.0..3.0: f; var bool: b;
        constraint f[1] != 0.3 /\\ (b <-> float_in(f[2], 0.5, infinity)); solve maximize max(f);"""
    flat = minizinc(model, "-c", "-O-", "--output-fzn-to-stdout").stdout
    found = {constraint_text(constraint) for constraint in build_model(flat.encode()).constraints}
    assert {re.sub(r"X_INTRODUCED_\d+_", "v", text) for text in found} == {
        "float_dom(v, (0.0, 1.0, 2.0, 3.0))",
        "float_ne(v, 0.3)",
        f"b <-> float_in(v, 0.5, {sys.float_info.max})",
        "array_float_maximum(v, (v, v, v))",
    }


def test_the_stream_that_the_ide_reads(minizinc: Runner) -> None:
    result = minizinc(QUEENS, "-D", "n=5", "-n", "2", "-s", "--json-stream", "-t", "100000", "-p", "2")
    messages = [json.loads(line) for line in result.stdout.splitlines() if line]
    assert [message["type"] for message in messages].count("solution") == 2
    assert any("peakMem" in message.get("statistics", {}) for message in messages)
