"""`import fzn_pyprop`."""

import re
import sys

import psutil
import pytest

import fzn_pyprop
from fzn_pyprop import InputError, Status, solve
from tests.cli.models import COUNTLESS_SOLUTIONS, NO_SOLUTION, THREE_SOLUTIONS, TWO_OPTIMA, one_solution_then_no_end
from tests.conftest import ROOT, run


def test_a_string_or_a_file_gives_one_solution_or_all(tmp_path):
    (tmp_path / "model.fzn").write_text(THREE_SOLUTIONS)
    for source in (THREE_SOLUTIONS, tmp_path / "model.fzn", str(tmp_path / "model.fzn")):
        assert list(solve(source)) == [{"x": 1}]
        search = solve(source, all_solutions=True)
        assert (list(search), search.status) == ([{"x": 1}, {"x": 2}, {"x": 3}], Status.COMPLETE)
        assert search.statistics["solutions"] == 3


def test_values_have_python_types():
    (solution,) = solve(
        """var bool: b :: output_var; var set of 1..3: s :: output_var; var 4..4: x;
        array[1..2] of var int: a :: output_array([1..1, 1..2]) = [x, 7];
        constraint bool_eq(b, true); constraint set_eq(s, {1, 3}); solve satisfy;"""
    )
    assert solution == {"b": True, "s": frozenset({1, 3}), "a": [4, 7]} and solution["b"] is True


def test_optimisation_improves_until_it_is_complete():
    search = solve(TWO_OPTIMA)
    assert [(solution["x"], search.objective) for solution in search] == [(1, 1), (2, 2), (3, 3)]
    assert search.status is Status.COMPLETE
    search = solve(NO_SOLUTION)
    assert (list(search), search.status) == ([], Status.UNSATISFIABLE)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_limit_ends_the_search_and_its_workers(workers):
    before = psutil.Process().children()
    for model in (one_solution_then_no_end("maximize hard"), COUNTLESS_SOLUTIONS):
        search = solve(model, all_solutions=True, time_limit=0.3, workers=workers)
        for _ in search:
            pass
        assert search.status is Status.UNFINISHED
        assert psutil.Process().children() == before


def test_closing_ends_the_workers():
    before, search = psutil.Process().children(), solve(COUNTLESS_SOLUTIONS, all_solutions=True, workers=2)
    while search.statistics["workers"] == 1:
        next(search)
    search.close()
    assert psutil.Process().children() == before and list(search) == []


def test_bad_input_raises_with_its_place():
    with pytest.raises(InputError, match="line 2: unknown name 'y'") as raised:
        solve("var 1..3: x;\nconstraint int_lt(x, y);\nsolve satisfy;")
    assert raised.value.line == 2
    with pytest.raises(InputError, match="cannot read the file"):
        solve("missing.fzn")
    with pytest.raises(ValueError, match="workers"):
        solve(THREE_SOLUTIONS, workers=0)


def test_the_public_names_are_those_that_the_manual_lists():
    manual = (ROOT / "docs" / "python.md").read_text()
    assert all(getattr(fzn_pyprop, name) and f"`{name}" in manual for name in fzn_pyprop.__all__)
    assert not hasattr(fzn_pyprop, "Solver")
    example = re.findall(r"```python\n(.*?)```", manual, re.S)[0]
    assert "Status.COMPLETE" in run(sys.executable, "-c", example, cwd=ROOT).stdout
