"""`solve` on MiniZinc models: their data, solutions, hints and errors."""

import enum
import math
import re
import sys
from dataclasses import dataclass
from functools import partial

import numpy
import psutil
import pytest

import fzn_pyprop
from fzn_pyprop import InputError, RunError, Status
from tests.conftest import ROOT, run

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

Size = enum.Enum("Size", ["Small", "Large"])
ENDLESS = "var 1..2: x; constraint sum(i, j, k in 1..100000 where i + j + k < 0)(1) < x;"


@pytest.fixture
def solve(each_minizinc):
    return partial(fzn_pyprop.solve, minizinc=each_minizinc, verify=True)


def test_data_of_each_kind_comes_back_as_it_was_given(solve):
    # A declaration, the value given, and the value that comes back if that is another.
    cases = [
        ("int", numpy.int64(-(2**40))),
        ("float", 1e-7),
        ("float", -math.inf),
        ("bool", numpy.True_),
        ("string", 'é "\\(x)"\n'),
        ("opt int", None),
        ("set of int", range(2, 5), {2, 3, 4}),
        ("set of Town", {"St. Ives"}),
        ("Size", Size.Large, "Large"),
        ("Size", 1, "Small"),
        ("Side", "Left(Small)"),
        ("array[0..1, Size] of int", numpy.array([[1.0, 2], [3, 2**53]]), [[1, 2], [3, 2**53]]),
        ("array[-1..1] of float", [1e-7, 1e30, 2]),
        ("array[Town] of opt bool", (True, None, 0), [True, None, False]),
        ("array[Size] of string", {"Large": "b", Size.Small: "a"}, ["a", "b"]),
        ("array[Size, int] of int", {"Small": [1, 2], ("Large", 2): 4, ("Large", 1): 3}, [[1, 2], [3, 4]]),
        ("array[0..2] of set of int", [range(1, 4), [], {2**40, 1}], [{1, 2, 3}, set(), {1, 2**40}]),
        ("array[0..1] of Town", ["O'Hare", "int"]),
        ("array[0..2] of Side", ["Left(Large)", "Nr(2)", "Middle"]),
        ("array[0..0] of Bin", ["to_enum(Bin,2)"]),
        ("array[int] of int", []),
    ]
    model = """enum Town; enum Size; enum Side = Left(Size) ++ Nr(1..2) ++ {Middle}; enum Bin = anon_enum(2);
        array[int] of int: shifted; int: most; array[int, int] of int: empty; ann: rule;
        int: first :: add_to_output = min(index_set(shifted)); var Size: size :: add_to_output;
        constraint most = infinity /\\ length(empty) = 0 /\\ size != Small;
        solve :: int_search([size], rule, indomain_min) satisfy;"""
    model += "".join(f"{declared}: p{number} :: add_to_output;" for number, (declared, *_) in enumerate(cases))
    data = {"Town": ["St. Ives", "O'Hare", "int"], "Size": Size, "shifted": {-2: 1, -3: 0}, "most": math.inf}
    data |= {"empty": [[], []], "rule": "first_fail"} | {f"p{number}": case[1] for number, case in enumerate(cases)}
    expected = {f"p{number}": case[-1] for number, case in enumerate(cases)}
    assert solve(model, data).last() == expected | {"first": -3, "size": "Large"}


def test_solutions_are_in_the_modellers_terms_and_serve_as_hints(solve):
    model = """enum Colour = {Red, 'Sky blue'}; enum Side = Left(Colour) ++ Nr(1..2);
        array[0..1, Colour] of var 1..9: grid; array[Colour] of var opt Colour: paint; var opt 0..3: load;
        var set of Colour: used; array[2..3] of var set of 1..6: sets; var Side: side; var bool: flag;
        var 0.0..2.0: share; constraint share <= grid[0, Red];
        array[1..2] of var opt 1..2: never = [<>, 1];"""
    hint = {
        "grid": [[4, 3], [2, 9]],
        "paint": [None, "Sky blue"],
        "load": 2,
        "used": {"Sky blue"},
        "sets": [{1, 2, 3, 5}, set()],
        "side": "Nr(2)",
        "flag": True,
        "share": 0.25,
    }
    solution = solve(model=model, hint=hint).last()
    assert solution == hint and isinstance(solution["used"], frozenset) and solution["flag"] is True
    part = {"grid": {(1, "Red"): 7, 0: [None, 8]}, "never": [2, None]}
    solution = solve(model=model, hint=part).last()
    assert (solution["grid"][1][0], solution["grid"][0][1]) == (7, 8)


def test_tuples_and_records(solve, each_minizinc):
    if "version 2.6" in run(each_minizinc, "--version").stdout:
        pytest.skip("MiniZinc 2.6 has none")

    @dataclass
    class Edge:
        e: int
        size: Size

    model = """enum Size = {Small, Large};
        array[0..1] of tuple(int, Size): pairs :: output; tuple(int): single :: output;
        record(array[0..1] of int: costs, set of int: days, opt int: due): job :: output;
        array[Size] of record(int: e, Size: size): edges :: output;
        array[Size] of var record(1..5: n, Size: size): picks; var tuple(1..5, bool): choice;"""
    job = {"costs": [1, 2**40], "days": {1, 3}, "due": None}
    data = {"pairs": [(2**40, "Large"), (2, "Small")], "single": (1,), "job": job}
    hint = {"picks": [{"n": 4, "size": "Large"}, {"n": 3, "size": "Large"}], "choice": (3, True)}
    solution = solve(model, data | {"edges": [Edge(1, Size.Large), {"size": "Small", "e": 2}]}, hint=hint).last()
    assert solution == data | hint | {"edges": [{"e": 1, "size": "Large"}, {"e": 2, "size": "Small"}]}


def test_a_hint_starts_a_hierarchy_of_goals(first_minizinc):
    model = """include "experimental.mzn"; var 1..5: x; var 1..5: y; constraint x + y <= 7;
        solve :: goal_hierarchy([max_goal(x), max_goal(y)]) satisfy;"""
    found = list(fzn_pyprop.solve(model=model, hint={"x": 2, "y": 4}))
    assert (found[0], found[-1]) == ({"x": 2, "y": 4}, {"x": 5, "y": 2})


def test_an_absent_value_is_listed_and_counted_once(solve):
    model = "var opt 0..1: x; var opt 1..2: y;"
    search = solve(model=model, all_solutions=True, hint={"x": None, "y": 2})
    found = [(each["x"], each["y"]) for each in search]
    assert (found[0], len(found), len(set(found)), search.status) == ((None, 2), 9, 9, Status.COMPLETE)
    assert solve(model=model, count=True).count == 9


def test_an_inconsistent_model_is_unsatisfiable_and_an_error_has_its_place(solve, tmp_path, recwarn):
    path = tmp_path / "my model.mzn"
    path.write_bytes(b'int: n; var 1..3: x;\r\nconstraint x > n;\r\nconstraint assert(n > 0, "too few");\r\n')
    search = solve(path, {"n": 3})
    assert (list(search), search.status, list(recwarn)) == ([], Status.UNSATISFIABLE, [])
    with pytest.raises(InputError, match="too few") as raised:
        solve(path, "n = 0;")
    assert (raised.value.file, raised.value.line) == (str(path), 3)


def test_files_and_dicts_combine_and_nothing_is_left_running(first_minizinc, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "terms.mzn").write_text("int: a; int: b; int: c;")
    (tmp_path / "a.dzn").write_text("a = 1;")
    (tmp_path / "b.json").write_text('{"b": 2}')
    model = """include "terms.mzn"; var 0..9: x; constraint trace("flattening", x <= a + b + c); solve maximize x;"""
    before = psutil.Process().children()
    search = fzn_pyprop.solve(model, [tmp_path / "a.dzn", str(tmp_path / "b.json"), {"c": 3}])
    assert (search.last(), search.objective, search.bound, search.status) == ({"x": 6}, 6, 6, Status.COMPLETE)
    assert psutil.Process().children() == before and capsys.readouterr().err == "flattening"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"data": {"m": 1}}, "<data>: m: the model declares no such name"),
        ({"data": {"n": 1.5}}, "<data>: n: 1.5 is not an integer"),
        ({"data": {"n": 1, "w": [[1], [1, 2]]}}, "<data>: w: one row has 1 values, and another 2"),
        ({"data": "missing.dzn"}, "missing.dzn: cannot read the file"),
        ({"data": {"n": 2, "w": [[1]]}, "hint": {"x": [1]}}, "<hint>: .*x: a list of 1 is not of its length"),
        ({"data": {"n": 2, "w": [[1]]}, "hint": {"x": {0: 1}}}, "<hint>: .*x: 0 is not one of its indices"),
    ],
)
def test_wrong_data_and_hints_are_named(first_minizinc, keywords, message):
    with pytest.raises(InputError, match=message):
        fzn_pyprop.solve(model="int: n; array[int, int] of int: w; array[1..n] of var 1..2: x;", **keywords)


def test_what_the_solver_refuses_is_placed_in_the_model(first_minizinc):
    with pytest.raises(InputError, match="<model>:3: unknown constraint 'mine'"):
        fzn_pyprop.solve(model="predicate mine(var int: x);\nvar 1..3: x;\nconstraint mine(x);")
    with pytest.raises(InputError, match="give it as `model=`"):
        fzn_pyprop.solve("var 1..3: x; constraint x > 1; solve satisfy;")


def test_a_missing_minizinc_and_misplaced_data_are_errors(tmp_path):
    with pytest.raises(RunError, match=re.escape(str(tmp_path))):
        fzn_pyprop.solve(model="var 1..2: x;", minizinc=tmp_path / "none")
    with pytest.raises(InputError, match=r"data goes with a \.mzn model"):
        fzn_pyprop.solve("model.fzn", {"n": 1})


def test_the_time_limit_and_ctrl_c_hold_during_flattening(first_minizinc):
    before, search = psutil.Process().children(), fzn_pyprop.solve(model=ENDLESS, time_limit=0.4)
    assert (list(search), search.status, psutil.Process().children()) == ([], Status.UNFINISHED, before)
    program = """
import os, signal, sys, threading, fzn_pyprop, psutil
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(0.6, os.kill, (os.getpid(), signal.SIGINT)).start()
    fzn_pyprop.solve(model=sys.argv[1])
except KeyboardInterrupt:
    print(psutil.Process().children())
"""
    result = run(sys.executable, "-c", program, ENDLESS, cwd=ROOT)
    assert (result.stdout, result.stderr) == ("[]\n", "")
