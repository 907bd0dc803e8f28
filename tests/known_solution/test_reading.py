"""A printed solution is read back, and the command takes one."""

import pytest

from fzn_pyprop.known_solution.reading import parse_solution
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver

TEXT = """var -1..1: x :: output_var; var bool: b :: output_var; var set of -1..1: s :: output_var; var 0..1: hidden;
array [1..4] of var int: a :: output_array([1..2, 0..1]) = [x, 7, -2, x];
array [1..2] of var set of int: t :: output_array([1..2]) = [s, 1..3];
array [1..0] of var int: none :: output_array([1..0]) = [];
constraint int_le(hidden, x); solve satisfy;"""
MODEL = build_model(TEXT.encode())


def test_every_printed_solution_is_read_back():
    shown, formatter, text = MODEL.output_variables(), SolutionFormatter(MODEL), "% a comment\n"
    rows = list(Solver(MODEL, Options(enumerate_all=True), shown).solutions())
    for row in rows:
        text += formatter.format(row)
        expected = {var.index: value for var, value in zip(shown, row, strict=True)}
        assert parse_solution(text + "==========\n%%%mzn-stat: nodes=3\n", MODEL) == expected
    assert len(rows) == 32


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("=====UNSATISFIABLE=====\n", "there is none"),
        ("x 1;", "is no assignment"),
        ("hidden = 1;", "prints nothing called 'hidden'"),
        ("x = 1.5;", "x needs 1"),
        ("a = [1, 7];", "a needs 4"),
        ("a = [1, 7, -2, 0];", "a cannot hold 0"),
        ("s = 0..9;", "s cannot hold"),
        ("s = 1;", "s cannot hold"),
        ("s = {a};", "invalid literal"),
    ],
)
def test_what_cannot_be_read(text, message):
    with pytest.raises(ValueError, match=message):
        parse_solution(text, MODEL)


def test_the_command(solve, tmp_path):
    (tmp_path / "good").write_text("x = 1;\n")
    (tmp_path / "bad").write_text("x = -1;\n")
    result = solve(TEXT, "-a", "--known-solution", "good")
    assert (result.code, len(result.solutions), result.stderr) == (0, 32, "")
    for file, message in [("bad", "cannot be completed"), ("absent", "absent: cannot read the known solution")]:
        result = solve(TEXT, "--known-solution", file)
        assert result.code == 1 and message in result.stderr and "Traceback" not in result.stderr
