"""`pyprop symmetries`."""

import json
import os
import sys

import pytest

from tests.conftest import ROOT, _minizinc_programs, run, run_tool, skip_if_minizinc_is_found_without_path

PAIR = """
var 1..3: x :: output_var;
var 1..3: y :: output_var;
constraint int_ne(x, y);
solve satisfy;
"""
ROTA = """
include "globals.mzn";
int: days;
int: rooms;
array[1..days, 0..2] of var 1..4: nurse;
array[1..3] of var set of 1..5: team;
array[1..4] of var 1..rooms: room;
array[1..rooms] of var 0..11: beds;
array[1..6] of var 1..6: queen;
constraint forall(d in 1..days)(all_different(nurse[d, ..]));
constraint forall(s in 0..2)(nvalue(nurse[.., s]) = 2);
constraint forall(s, t in 1..3 where s < t)(card(team[s] intersect team[t]) = 1);
constraint bin_packing_load(beds, room, [1, 2, 3, 5]);
constraint forall(sign in -1..1)(all_different([queen[i] + sign * i | i in 1..6]));
output ["nothing"];
"""


@pytest.fixture(params=_minizinc_programs() or [None])
def symmetries(request, tmp_path):
    """Runs the tool on a MiniZinc model, with pyprop not registered."""
    if request.param is None:
        pytest.skip("MiniZinc is not installed; `make test` installs it")
    (tmp_path / "minizinc").write_text(f'#!/bin/sh\nexec "{request.param}" "$@"\n')
    (tmp_path / "minizinc").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.defpath}", "MZN_SOLVER_PATH": "", "HOME": str(tmp_path)}

    def symmetries(model, *arguments):
        (tmp_path / "model.mzn").write_text(model)
        return run_tool("symmetries", tmp_path / "model.mzn", *arguments, env=environment)

    return symmetries


def test_floats_move_with_the_discrete_variables_or_alone(tmp_path):
    (tmp_path / "model.fzn").write_text(
        """var 0.0..1.0: x :: output_var; var 0.0..1.0: y :: output_var;
        var 1..3: on :: output_var; var float: a; var float: b; var float: c;
        array [1..3] of var float: speed :: output_array([1..3]) = [a, b, c];
        constraint float_lin_le([0.5, 0.5], [x, y], 0.7);
        constraint array_var_float_element(on, speed, 2.5);
        solve satisfy;"""
    )
    heading, *lines = run_tool("symmetries", tmp_path / "model.fzn").stdout.splitlines()
    assert heading == "The group has order 12:"
    assert set(lines) == {
        "- x, y are interchangeable",
        "- values 1..3 of on are interchangeable, together with the variables speed[1..3]",
    }


def test_a_model_is_described_in_its_own_names(symmetries, tmp_path):
    (tmp_path / "data.dzn").write_text("days = 4;")
    result = symmetries(ROTA, tmp_path / "data.dzn", "-D", "rooms=3")
    heading, *lines = result.stdout.splitlines()
    assert heading == f"The group has order {(24 * 6 * 24) * (6 * 120) * 6 * 8}:", result
    assert set(lines) >= {
        "- the days are interchangeable (rows of nurse)",
        "- columns of nurse are interchangeable",
        "- values 1..4 of nurse are interchangeable",
        "- the variables team[1..3] are interchangeable",
        "- elements 1..5 of team are interchangeable",
        "- the rooms are interchangeable (values of room, indices of beds)",
        "- queen may be reversed",
        "- indices and values of queen may be exchanged for one another",
    }


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("var 1..3: x;\nconstraint y > 1;", "model.mzn:2: type error: undefined identifier `y'"),
        ("var 1..3: x;\n\nconstraint x > ;", "model.mzn:3: syntax error"),
    ],
)
def test_a_bad_model_is_one_line(symmetries, model, cause):
    result = symmetries(model)
    [line] = result.stderr.splitlines()
    assert (result.code, result.stdout) == (1, "") and cause in line


def test_flatzinc_as_json():
    found = json.loads(run_tool("symmetries", "-", "--json", input=PAIR).stdout)
    assert found["order"] == 12
    assert set(found["description"]) == {"x, y are interchangeable", "values 1..3 of x, y are interchangeable"}
    solutions = {frozenset({f"x={x}", f"y={y}"}) for x in (1, 2, 3) for y in (1, 2, 3) if x != y}
    assert found["generators"]
    for generator in found["generators"]:
        assert {frozenset(generator.get(name, name) for name in solution) for solution in solutions} == solutions


def test_a_model_without_symmetry_imports_no_library():
    model = PAIR.replace("int_ne(x, y)", "int_lin_le([1, 3], [x, y], 8)").replace("1..3", "0..40")
    command = [sys.executable, "-X", "importtime", "-m", "fzn_pyprop.cli.tools", "symmetries", "-"]
    result = run(*command, input=model.replace("satisfy", "maximize x"), cwd=ROOT)
    assert result.stdout.startswith("No symmetry was found: the group has order 1.\n")
    assert not any(name in result.stderr for name in ("igraph", "numpy"))


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["missing.mzn"], 1, "missing.mzn: cannot read the file"),
        (["examples/jobshop.mzn", "missing.dzn"], 1, "missing.dzn: cannot read the file"),
        (["examples/queens.mzn"], 1, "needs `minizinc`, which is not on PATH"),
        (["examples/jobshop.fzn", "-D", "n=1"], 2, "data goes with a .mzn model"),
        (["examples/jobshop.dzn"], 2, "give the model first"),
        (["-"], 1, "<stdin>:4: unknown constraint 'unheard_of'"),
    ],
)
def test_bad_arguments_are_one_line(arguments, code, cause):
    if "PATH" in cause:
        skip_if_minizinc_is_found_without_path()
    result = run_tool("symmetries", *arguments, input=PAIR.replace("int_ne", "unheard_of"), env={"PATH": ""})
    [line] = result.stderr.splitlines()
    assert (result.code, result.stdout) == (code, "") and cause in line
