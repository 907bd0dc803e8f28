"""`pyprop analyse`. Flattening is what costs, so each test asks much of a few small instances."""

# ruff: noqa: F811

import shutil

import pytest

from fzn_pyprop.tools.analyse.rules import ALL, Evidence, Key, Rule, find_rules
from fzn_pyprop.tools.errors import ToolError
from tests.conftest import ROOT, run_tool, skip_if_minizinc_is_found_without_path
from tests.tools.analysing import bench, under_each_minizinc  # noqa: F401


@under_each_minizinc
def test_a_quasigroups_axes_are_interchangeable_and_change_places(bench):
    model = """include "all_different.mzn"; int: n; array[0..n - 1, 1..n] of var 2..n + 1: op;
    constraint forall(i in 1..n)(all_different(op[i - 1, ..]) /\\ all_different(op[.., i]));
    solve :: int_search(array1d(op), input_order, indomain_max) satisfy;"""
    found = bench.patterns(model, "-D", "n=3")
    assert set(found["whole"]) == {
        *(f"all values swap: op.{axis}" for axis in (1, 2, "values")),
        *(f"dimension swap: op.{one} op.{other}" for one, other in [(1, 2), (1, "values"), (2, "values")]),
    }
    assert {each["status"] for each in found["whole"].values()} == {"proved"}
    assert all(each["left_out"] for each in found[2].values())
    assert bench.assert_keeps_the_first_solution("-D", "n=4") == (576, 4)


def test_tables_are_interchangeable_within_each_course(bench):
    model = """int: courses; int: tables; array[1..courses, 1..tables] of var set of 1..2 * tables: at;
    constraint forall(c in 1..courses)(forall(t in 1..tables)(card(at[c, t]) = 2) /\\
      forall(s, t in 1..tables where s < t)(at[c, s] intersect at[c, t] = {}));
    constraint forall(c, d in 1..courses where c < d, s, t in 1..tables)(card(at[c, s] intersect at[d, t]) < 2);
    solve :: set_search(array1d(at), input_order, indomain_min, complete) satisfy;"""
    found = bench.patterns(model, "--vary", "courses=2", "--vary", "tables=2..3")
    assert set(found["whole"]) == {"all values swap: at.1", "swap within a row: at.2", "all values swap: at.values"}
    assert found["whole"]["swap within a row: at.2"]["checked_on"] == ["courses=2 tables=2", "courses=2 tables=3"]
    assert found[4]["swap within a row: at.values"]["left_out"]
    bench.assert_keeps_the_first_solution("-D", "courses=3; tables=2")


def test_a_ruler_flips_although_its_gaps_follow_in_no_pattern(bench):
    model = """include "all_different.mzn"; int: n;
    array[1..n] of var 0..3 * n - 1: tick; array[1..n * (n - 1) div 2] of var 1..3 * n - 1: gap;
    constraint gap = [tick[j] - tick[i] | i, j in 1..n where i < j] /\\ all_different(gap);
    solve :: int_search(tick, input_order, indomain_min) satisfy;"""
    flip = bench.patterns(model, "--vary", "n=3..4", "--unproved")["whole"]["flip: tick.1 tick.values"]
    assert flip["may_change_too"] == ["gap"]
    plain, broken = bench.assert_keeps_the_first_solution("-D", "n=5")
    assert plain == 2 * broken


def test_equal_ranks_are_interchangeable_but_for_the_order_of_the_piles(bench):
    model = """include "inverse.mzn"; int: kinds; array[int, 1..2] of int: covers; int: n = 2 * kinds;
    array[1..n] of var 1..n: played; array[1..n] of var 1..n: turn;
    constraint played[1] = 1 /\\ inverse(played, turn) /\\ forall(t in 2..n)(table([played[t - 1], played[t]], next));
    include "piles.mzn"; include "table.mzn";
    array[int] of int: pairs = [c | a, b in 1..n where (b - a + n) mod kinds = 1, c in [a, b]];
    array[int, int] of int: next = array2d(1..length(pairs) div 2, 1..2, pairs);
    solve :: int_search(played, input_order, indomain_min) satisfy;"""
    piles = "% a; b\n\nconstraint forall(k in index_set_1of2(covers))(turn[covers[k, 1]] < turn[covers[k, 2]]);"
    data = {"a_dzn": "kinds = 3; covers = [| 2, 6 | 3, 4 |];", "b_dzn": "kinds = 4; covers = [| 2, 3 | 8, 6 | 4, 7 |];"}
    report = bench.text(model, "a.dzn", "b.dzn", "--emit", "breaking.mzn", "--unproved", piles_mzn=piles, **data)
    section = report.split("With piles.mzn:3 set aside")[1].splitlines()
    assert "the values of played are interchangeable, together with the indices of turn" in section[1]
    assert "equal modulo kinds, except the first" in section[1]
    assert "    a.dzn: {2, 5}, {3, 6}" in section
    bench.assert_keeps_the_first_solution("-D", "kinds = 5; covers = [| 7, 2 | 9, 8 |];")


def test_a_queue_may_be_reversed_and_so_may_its_stretches(bench):
    model = """include "all_different.mzn"; int: n; enum Guest = G(1..n);
    array[Guest, Guest] of int: fuss = array2d(Guest, Guest, [(a * b * 7 + a + b) mod 11 | a, b in 1..n]);
    array[1..n] of var Guest: queue;
    constraint all_different(queue);
    solve :: int_search(queue, input_order, indomain_min) minimize sum(i in 2..n)(fuss[queue[i - 1], queue[i]]);"""
    found = bench.patterns(model, "-D", "n=5")
    assert "dimension invert: queue.1" in found["whole"]
    assert found["objective"]["all values swap: queue.1"]["reversals"]
    assert found["whole"]["dimension invert: queue.1"]["status"] == "conditional"
    assert found["objective"]["all values swap: queue.1"]["left_out"] is None
    bench.assert_keeps_the_first_optimum("-D", "n=6")


@under_each_minizinc
def test_a_bounded_and_partial_objective_keeps_its_optimum(bench):
    """The better image is often beyond the bound, or divides by zero."""
    model = """array[int] of int: mass; array[int] of int: price; array[index_set(mass)] of var bool: on;
    var 0..3 * sum(price) div 7: gain; constraint sum(c in index_set(on))(mass[c] * on[c]) <= sum(mass) div 2;
    constraint gain = sum(c in index_set(on))(price[c] * on[c]) + 2 div (1 - on[1]);
    solve :: bool_search(on, input_order, indomain_min) maximize gain;"""
    found = bench.patterns(model, "a.dzn", a_dzn="mass = [2, 2, 3, 5, 3]; price = [9, 4, 5, 7, 6];")
    swap = found["objective"]["value swap: on.1"]
    assert (swap["rule"]["keys"], swap["status"]) == ([{"kind": "entry", "parameter": "mass"}], "conditional")
    assert "implies" in swap["left_out"]
    assert found[2]["all values swap: on.1"]["left_out"] is None
    bench.assert_keeps_the_first_optimum("-D", "mass = [2,2,2,3,3,3,4,4,2,3]; price = [8,4,12,8,16,8,12,20,4,16];")


def test_an_objective_that_constraints_define_is_set_aside_and_written(bench):
    model = """int: n; array[1..n] of var 1..n: seat; array[2..n] of var bool: near;
    constraint forall(i, j in 1..n where i < j)(seat[i] != seat[j]) /\\
      forall(i in 2..n)(near[i] = (seat[i] = seat[i div 2] + 1));
    solve :: int_search(seat, input_order, indomain_min) maximize sum(near);"""
    swap = bench.patterns(model, "-D", "n=4")["objective"]["all values swap: seat.1"]
    assert (swap["status"], swap["left_out"]) == ("proved", None)
    bench.assert_keeps_the_first_optimum("-D", "n=5")


NEAR_MISS = """int: n; array[1..n] of var 1..3: x;
constraint forall(i in 2..n)(x[i - 1] != x[i]) /\\ (n > 4 -> x[1] != x[3]);"""


def test_floats_are_compared_only_where_nothing_else_moves_and_never_negated(bench):
    model = """array[1..3] of float: size = [1.5, 2.25, 1.5]; array[1..3] of var 0.0..9.0: start;
    array[1..2] of var bool: open; array[1..2] of var 0.0..9.0: flow;
    constraint forall(i, j in 1..3 where i < j)(start[i] + size[i] <= start[j] \\/ start[j] + size[j] <= start[i]);
    constraint forall(p in 1..2)(flow[p] <= 2.5 * open[p]);
    solve satisfy;"""
    found = bench.patterns(model)
    assert {name: each["left_out"] for name, each in found.pop("whole").items()} == {
        "value swap: start.1": None,
        "dimension invert: start.1": None,
        "all values swap: open.1 flow.1": None,
    }
    assert "strict margin" in found[4]["all values swap: open.1"]["left_out"]
    assert all(each["left_out"] for section in found.values() for each in section.values())
    assert "start[a] <= start[b]" in bench.written
    assert "flow[" not in bench.written


def test_a_pattern_that_was_only_checked_is_written_only_on_request(bench):
    model = "int: n; array[1..n] of var 1..3: x;\nconstraint sum(x) = 2 * n /\\ forall(i in 1..n)(x[i] >= lb(x[i]));"
    swap = bench.patterns(model, "-D", "n=3")["whole"]["all values swap: x.1"]
    assert (swap["status"], swap["obstacle"]["line"]) == ("checked", 2)
    assert "--unproved" in swap["left_out"]
    assert "constraint " not in bench.written
    bench.patterns(model, "-D", "n=3", "--unproved")
    assert "NOT PROVED" in bench.written
    assert "increasing(x)" in bench.written


def test_what_is_only_for_search_or_printing_stops_no_proof(bench):
    model = """int: n; array[1..n] of var 1..3: x; constraint sum(x) = n + 3;
    ann: plan = int_search([x[n]] ++ x, input_order, indomain_min); int: first :: output_only = fix(x[1]);
    solve :: plan satisfy;"""
    assert bench.patterns(model, "-D", "n=4")["whole"]["all values swap: x.1"]["status"] == "proved"


def test_a_pattern_that_fails_on_one_instance_is_not_kept(bench):
    assert set(bench.patterns(NEAR_MISS, "--vary", "n=4,5")["whole"]) == {"all values swap: x.values"}


def test_a_further_instance_confirms_or_refutes_each_pattern(bench):
    found = bench.patterns(NEAR_MISS, "--vary", "n=4", "--check", "n=5")["whole"]
    assert {name: (each["checks"], each["left_out"]) for name, each in found.items()} == {
        "all values swap: x.values": ({"n=5": "confirmed"}, None),
        "dimension invert: x.1": ({"n=5": "refuted"}, "it was refuted on n=5"),
    }


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("var 1..3: x;\nconstraint x > ;", [], "model.mzn:2: syntax error"),
        (NEAR_MISS, ["--vary", "m=3..4", "-D", "n=3"], "undefined identifier `m'"),
        (NEAR_MISS, [], "`n' must be defined"),
        (NEAR_MISS, ["--vary", "n=5..3"], "expected a name and its values"),
        (NEAR_MISS, ["--vary", "n=1..999999999"], "more than 200 instances"),
        (NEAR_MISS, ["missing.dzn"], "missing.dzn: cannot read the file"),
        (NEAR_MISS, ["--emit", "model.mzn"], "that file is part of the model"),
        (NEAR_MISS, ["-D", "n=3", "--unproved"], "--unproved goes with --emit"),
        ("var 1..3: x; constraint x > 4;", [], "unsatisfiable"),
    ],
)
def test_errors_name_their_cause(bench, model, arguments, message):
    with pytest.raises(ToolError) as raised:
        bench.text(model, *arguments)
    assert message in str(raised.value)


def test_a_model_that_only_minizinc_can_read_is_not_blamed(bench, monkeypatch):
    def refuse(file):
        raise ToolError(f"{file}:1: syntax error: unexpected text")

    monkeypatch.setattr("fzn_pyprop.tools.analyse.source.read_items", refuse)
    with pytest.raises(ToolError, match=r"^model\.mzn:1: .*MiniZinc accepts the model.*$"):
        bench.text("var 1..3: x;")


def test_a_missing_minizinc_is_one_line(tmp_path):
    skip_if_minizinc_is_found_without_path()
    assert not shutil.which("minizinc", path=tmp_path)
    result = run_tool("analyse", ROOT / "examples" / "queens.mzn", "--vary", "n=4..5", env={"PATH": str(tmp_path)})
    assert (result.code, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "needs `minizinc`" in result.stderr


def evidence(classes, **data):
    probes = {(name, "values"): values for name, values in data.items()}
    return Evidence(range(1, 6), classes, probes | {(name, "axis0"): [1, 2, 3, 4, 5] for name in data})


def test_a_rule_claims_no_swap_that_an_instance_lacks():
    mass, price = Key("entry", "mass"), Key("entry", "price")
    first = evidence([[1, 3]], mass=[4, 5, 4, 6, 7], price=[1, 2, 1, 3, 4])
    apart = evidence([[2, 5]], mass=[4, 5, 3, 6, 5], price=[1, 2, 1, 3, 4])
    contrary = evidence([[1, 3]], mass=[4, 4, 5, 6, 7], price=[1, 2, 3, 3, 4])
    assert find_rules([first, first]) == [Rule(keys=(mass, price))]
    assert find_rules([first, apart]) == [Rule(keys=(mass,))]
    assert find_rules([first, contrary]) == [Rule(listed=(1, 3))]
    assert find_rules([apart, contrary]) == []
    assert find_rules([evidence([[2, 3, 4, 5]])]) == [Rule(skip_first=1)]
    assert find_rules([evidence([[1, 2, 3, 4, 5]])]) == [ALL]
