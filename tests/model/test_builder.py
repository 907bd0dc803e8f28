"""The model that valid input gives."""

import json
import pickle

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.printing import SolutionFormatter

TEXT = """\
predicate unused(array [int,int] of var int: xs, set of int: s);
array [1..2] of int: weights = [1,-16];
var {1,2,5}: x :: output_var;
var int: y :: is_defined_var;
var int: same :: output_var = x;
var bool: b :: output_var :: var_is_introduced;
var set of 1..2: s :: output_var;
array [1..3] of var bool: flags :: output_array([1..3]) = [b,true,false];
constraint int_lin_le_imp(weights,[x,y],8,b) :: domain :: mzn_constraint_name("é; % no comment");
constraint set_in(y,1..1000000000000);
solve :: int_search([y,3,x],first_fail,indomain_max,complete) maximize y;
"""
JSON = {
    "variables": {
        "x": {"type": "int", "domain": [[1, 2], [5, 5]]},
        "y": {"type": "int", "defined": True},
        "same": {"type": "int", "rhs": "x"},
        "b": {"type": "bool", "introduced": True},
        "s": {"type": "set of int", "domain": [[1, 2]]},
    },
    "arrays": {"weights": {"a": [1, -16]}, "flags": {"a": ["b", True, False]}},
    "constraints": [
        {
            "id": "int_lin_le_imp",
            "args": ["weights", ["x", "y"], 8, "b"],
            "ann": ["domain", {"id": "mzn_constraint_name", "args": [{"string": "é"}]}],
        },
        {"id": "set_in", "args": ["y", {"set": [[1, 10**12]]}]},
    ],
    "output": ["x", "same", "b", "s", "flags"],
    "solve": {
        "method": "maximize",
        "objective": "y",
        "ann": [{"id": "int_search", "args": [["y", 3, "x"], "first_fail", "indomain_max", "complete"]}],
    },
    "version": "1.0",
}


def build(text, solve="solve satisfy;"):
    return build_model((text + solve).encode())


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "\ufeff" + TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", ""),
        TEXT.replace(",", "\t, % é\n"),
        TEXT.replace("-16", "-0x10").replace(",8,", ",0o10,"),
        json.dumps(JSON),
        "\ufeff\n" + json.dumps(JSON, indent=2, sort_keys=True, ensure_ascii=False),
    ],
    ids=["clean", "windows", "one line", "comments", "radixes", "json", "sorted json"],
)
def test_every_spelling_gives_the_same_model(text):
    model = pickle.loads(pickle.dumps(build_model(text.encode())))
    assert {var.name: (repr(model.domains[var.index]), var.introduced) for var in model.variables} == {
        "x": ("{1..2,5}", False),
        "y": ("None", True),
        "b": ("{0..1}", True),
        "1 in s": ("{0..1}", False),
        "2 in s": ("{0..1}", False),
    }
    assert [(repr(constraint), constraint.strength) for constraint in model.constraints] == [
        ("b -> int_lin_le((1, -16), (x, y), 8)", "domain"),
        ("set_in(y, {1..1000000000000})", ""),
    ]
    assert (model.objective.name, model.maximize) == ("y", True)
    (branching,) = model.plan.branchings
    assert (repr(branching.variables), branching.select, branching.choose) == ("(y, x)", "first_fail", "indomain_max")
    values = [{"x": 5, "b": 1, "1 in s": 0, "2 in s": 1}[var.name] for var in model.output_variables()]
    assert sorted(SolutionFormatter(model).format(values).splitlines()) == [
        "----------",
        "b = true;",
        "flags = array1d(1..3, [true, true, false]);",
        "s = {2};",
        "same = 5;",
        "x = 5;",
    ]


def test_aliases_and_arrays_narrow_domains():
    model = build("""var int: x; var 1..9: y = x; array [1..2] of var {0,2,4}: a = [y,4];
        var set of 1..2: s; var set of 2..3: t = s;""")
    assert model.domains == [IntSet.of([2, 4]), IntSet.of([0]), IntSet.of([0, 1])]
    assert model.constraints == []


@pytest.mark.parametrize(
    "text", ["var 1..3: x = 4;", "array [1..2] of var 1..3: a = [1,0];", "var set of 1..3: s = {3,4};"]
)
def test_a_constant_outside_its_domain_is_a_contradiction(text):
    assert repr(build(text).constraints) == "[bool_clause((), ())]"


@pytest.mark.parametrize(
    ("written", "built"),
    [
        ("int_le(n,x)", "int_le(3, x)"),
        ("int_le_reif(x,xs[2],no)", "0 <-> int_le(x, xs[2])"),
        ("int_times_imp(x,x,x,r)", "r -> int_times(x, x, x)"),
        ("array_bool_or([a,no],true)", "array_bool_or((a, 0),)"),
        ("array_bool_and(bs,r)", "r <-> array_bool_and((a, 1),)"),
        ("bool_and_imp(a,bs[2],r)", "r -> bool_and(a, 1)"),
        ("bool_xor(a,r)", "bool_xor(a, r)"),
        ("bool_xor(a,a,r)", "r <-> bool_xor(a, a)"),
        ("bool_not(a,r)", "bool_not(a, r)"),
        ("bool_clause_reif([],none,r)", "r <-> bool_clause((), ())"),
        ("array_var_int_element_nonshifted(x,xs,n)", "array_var_int_element(x, (xs[1], xs[2]), 3)"),
        ("set_eq({3,1,2,2},5..4)", "set_eq({1..3}, {})"),
    ],
)
def test_forms_of_constraints(written, built):
    model = build(f"""var int: x; var bool: a; var bool: r; var 1..5: n = 3; var bool: no = false;
        array [1..2] of var 1..2: xs; array [1..2] of var bool: bs = [a,true]; array [1..0] of bool: none = [];
        constraint {written};""")
    assert [(repr(constraint), constraint.line) for constraint in model.constraints] == [(built, 3)]


def test_search_plan():
    plan = build(
        "var 1..3: x; var bool: b; var set of 1..2: s;",
        """solve :: unknown(nowhere) :: restart_geometric(1.5,100) :: seq_search([
            seq_search([bool_search([b,true],novel,novel,complete)]), warm_start([x,2],[3,2]),
            set_search([s,{1}],smallest,outdomain_max,complete),
            warm_start_array([warm_start([s],[{2}]),warm_start([b],[true])])]) satisfy;""",
    ).plan
    assert [(repr(each.variables), each.select, each.choose, each.over_sets) for each in plan.branchings] == [
        ("(b,)", "input_order", "indomain_min", False),
        ("(s,)", "smallest", "outdomain_max", True),
    ]
    assert (plan.restart.policy, plan.restart.scale, plan.restart.base) == ("geometric", 100, 1.5)
    assert repr(plan.warm_start) == "[(x, 3), (1 in s, 0), (2 in s, 1), (b, 1)]"


@pytest.mark.parametrize(
    ("text", "values", "printed"),
    [
        ("var 1..3: x;", [], ""),
        ("var int: 'x%' :: output_var;", [-4], "'x%' = -4;\n"),
        ("var set of int: s :: output_var = 1..5; var set of {}: e :: output_var;", [], "s = 1..5;\ne = {};\n"),
        (
            "var int: x; var int: y; array [1..4] of var int: a :: output_array([0..1,2..3]) = [y,7,x,y];",
            [1, 2],
            "a = array2d(0..1, 2..3, [1, 7, 2, 1]);\n",
        ),
        ("array [1..0] of var int: a :: output_array([1..3,{}]) = [];", [], "a = array2d(1..3, 1..0, []);\n"),
    ],
)
def test_solution_text(text, values, printed):
    assert SolutionFormatter(build(text)).format(values) == printed + "----------\n"
