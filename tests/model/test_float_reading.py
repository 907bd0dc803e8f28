"""Float models as they are read and printed."""

import json
import math
import random
import re
import subprocess
import sys

import pytest

from fzn_pyprop.flatzinc.output import format_statistics
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.float_text import constraint_text, domain_text
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from tests.conftest import ROOT
from tests.support.drawing import seeds

TRUE, FALSE = "bool_clause((1,), ())", "bool_clause((), ())"
MOST = sys.float_info.max


def read(items, solve="solve satisfy;"):
    return build_model(f"{items} {solve}".encode())


def constraints_of(model):
    return [constraint_text(constraint) for constraint in model.constraints]


@pytest.mark.parametrize(
    ("items", "domain", "constraints"),
    [
        ("var float: x;", "-infinity..infinity", []),
        ("var -0.0..2.5e0: x;", "0.0..2.5", []),
        ("var -1..2.5: x;", "-1.0..2.5", []),
        ("var 0.5..infinity: x;", "0.5..infinity", []),
        ("var -infinity..1e-400: x;", "-infinity..0.0", []),
        ("var 2.0..1.0: x;", "{}", []),
        ("var infinity..infinity: x;", "{}", []),
        ("var {1.5}: x;", "1.5..1.5", []),
        ("var {2.5,1,2.5}: x;", "1.0..2.5", ["float_dom(x, (1.0, 1.0, 2.5, 2.5))"]),
        ("var 0.0..3.0: x; var 1.0..5.0: y = x;", "1.0..3.0", []),
        ("var 0.0..3.0: x; var {1.0,4.0}: y = x;", "1.0..3.0", ["float_dom(x, (1.0, 1.0, 4.0, 4.0))"]),
        ("var float: x; array [1..2] of var 1.0..2.0: a = [x,2];", "1.0..2.0", []),
        ("var 0.0..1.0: x; var 1.5..2.0: y = x;", "0.0..1.0", ["float_in(x, 1.5, 2.0)"]),
        ("var float: x; var 0.0..1.0: y = 1.5;", "-infinity..infinity", ["float_in(1.5, 0.0, 1.0)"]),
        ("array [1..1] of var 0.5..1.0: a;", "0.5..1.0", []),
    ],
)
def test_domains(items, domain, constraints):
    model = read(items)
    assert model.has_floats and model.variables[0].is_float
    assert (domain_text(model.domains[0]), constraints_of(model)) == (domain, constraints)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("float_le(x,3)", "float_le(x, 3.0)"),
        ("float_lin_lt_imp(whole,[x,half],-0.0,b)", "b -> float_lin_lt((1.0, -2.0), (x, 0.5), 0.0)"),
        ("float_plus(x,reals[2],whole[1])", "float_plus(x, 2.5, 1.0)"),
        ("array_var_float_element_nonshifted(2,reals,x)", "array_var_float_element(2, (1.0, 2.5), x)"),
        ("float_set_in(x,span)", "float_in(x, 1.0, 2.0)"),
        ("float_set_in_reif(x,{3,1},b)", "b <-> float_dom(x, (1.0, 1.0, 3.0, 3.0))"),
        ("float_set_in(x,{})", FALSE),
        ("float_set_in(x,-infinity..infinity)", TRUE),
        ("float_dom(x,[5.0,infinity,0.0,2.0,1.0,3.0])", f"float_dom(x, (0.0, 3.0, 5.0, {MOST}))"),
        ("float_in_imp(x,-infinity,2.0,b)", f"b -> float_in(x, {-MOST}, 2.0)"),
        ("float_in_reif(x,2.0,1.0,b)", f"b <-> {FALSE}"),
        ("float_in(infinity,0.0,infinity)", FALSE),
        ("float_le(x,infinity)", TRUE),
        ("float_lt_reif(infinity,x,b)", f"b <-> {FALSE}"),
        ("float_eq(x,-infinity)", FALSE),
        ("float_lin_ne(reals,[x,x],infinity)", TRUE),
        ("float_lin_le_imp(reals,[x,x],-infinity,b)", f"b -> {FALSE}"),
        ("float_min(x,infinity,half)", "array_float_minimum(0.5, (x,))"),
        ("array_float_maximum(x,[-infinity,1.0,half])", "array_float_maximum(x, (1.0, 0.5))"),
    ],
)
def test_constraints(written, meant):
    model = read(f"""float: half = 0.5; array [1..2] of int: whole = [1,-2]; array [1..2] of float: reals = [1,2.5];
        set of float: span = 1.0..2.0; var float: x; var bool: b; constraint {written};""")
    assert constraints_of(model) == [meant]


@pytest.mark.parametrize(
    ("items", "solve", "has_floats"),
    [
        ("float: f = 0.5; array [1..1] of float: a = [f];", "solve :: restart_geometric(f,10) satisfy;", False),
        ("constraint float_le(1.0,2.0);", "solve satisfy;", True),
        ("var float: f :: output_var = 0.5;", "solve satisfy;", True),
        ("", "solve minimize 0.5;", True),
    ],
)
def test_what_makes_a_float_model(items, solve, has_floats):
    assert read(items, solve).has_floats == has_floats


def test_a_constant_objective_is_a_fixed_variable():
    model = read("float: f = -1.5;", "solve maximize f;")
    assert model.objective.is_float and domain_text(model.domains[model.objective.index]) == "-1.5..-1.5"


def test_floats_have_a_plan_of_their_own():
    model = read(
        "var float: x; var float: y; var 1..3: i;",
        """solve :: seq_search([float_search([y,1.0,x],0.01,smallest,indomain_split,complete),
            int_search([i],input_order,indomain_min), float_search([x],-1,input_order,indomain_max)])
        :: warm_start_array([warm_start([2,x,y],[1.0,3,infinity]), warm_start([i],[2])])
        :: relax_and_reconstruct([y],50,[0.5]) satisfy;""",
    )
    plan, (x, y, i) = model.plan, model.variables
    assert [(each.variables, each.select, each.choose, each.precision) for each in plan.float_branchings] == [
        ((y, x), "smallest", "indomain_split", 0.01),
        ((x,), "input_order", "indomain_max", 0.0),
    ]
    assert plan.float_warm_start == [(x, to_rank(3.0)), (y, to_rank(0.5))]
    assert ([each.variables for each in plan.branchings], plan.warm_start, plan.lns) == ([(i,)], [(i, 2)], None)


def test_json_gives_the_same_model():
    document = {
        "variables": {
            "x": {"type": "float", "domain": [[0, 2]]},
            "y": {"type": "float", "domain": [[-math.inf, 1.0], [2.5, 3]]},
            "infinity_": {"type": "float", "rhs": 2},
        },
        "arrays": {"a": {"a": [1, "x", 0.5]}, "w": {"a": [1, 2, -1]}},
        "constraints": [
            {"id": "float_lin_le", "args": ["w", "a", 4.5], "ann": [{"string": 'an "infinity" \\'}]},
            {"id": "float_set_in", "args": ["y", {"set": [[0.5, math.inf]]}]},
        ],
        "output": ["a", "infinity_"],
        "solve": {"method": "maximize", "objective": "y"},
    }
    for text in (json.dumps(document), json.dumps(document).replace("Infinity", "infinity")):
        model = build_model(text.encode())
        assert list(map(domain_text, model.domains)) == ["0.0..2.0", "-infinity..3.0"]
        assert constraints_of(model) == [
            f"float_dom(y, ({-MOST}, 1.0, 2.5, 3.0))",
            "float_lin_le((1.0, 2.0, -1.0), (1.0, x, 0.5), 4.5)",
            f"float_in(y, 0.5, {MOST})",
        ]
        printed = SolutionFormatter(model).format([to_rank(0.1)])
        assert printed == "infinity_ = 2.0;\na = array1d(1..3, [1.0, 0.1, 0.5]);\n----------\n"


def test_a_printed_float_is_a_short_literal_that_reads_back_the_same():
    formatter = SolutionFormatter(read("var 1..2: i :: output_var; var float: x :: output_var;"))

    def printed(rank):
        return re.fullmatch(r"i = 1;\nx = (.*);\n-+\n", formatter.format([1, rank]))[1]

    values = (-0.0, 3, 2.8, 0.1 + 0.2, -1e22, 1e-7)
    assert [printed(to_rank(x)) for x in values] == ["0.0", "3.0", "2.8", "0.30000000000000004", "-1e+22", "1e-07"]
    for rank in (1, MAX_RANK, *[random.Random(seed).randint(-MAX_RANK, MAX_RANK) for seed in seeds(200)]):
        model = read("", f"solve minimize {printed(rank)};")
        assert model.domains[0].ranges == ((rank, rank),), to_float(rank)


def test_only_the_objective_and_its_bound_are_printed_in_full():
    text = format_statistics({"objective": 1 / 3, "objectiveBound": -0.0, "solveTime": 1 / 3})
    assert re.findall("=(.*)", text) == ["0.3333333333333333", "0.0", "0.333333"]


def test_a_model_without_floats_loads_no_float_module():
    program = """import sys
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.printing import SolutionFormatter
model = build_model(b"var 1..3: x :: output_var; constraint pyprop_seq_precede_chain([x]);"
    b"solve :: restart_geometric(1.5,9) satisfy;")
assert violation(model, [2]) and SolutionFormatter(model).format([1])
print(*[name for name in sys.modules if name.startswith("fzn_pyprop")])"""
    loaded = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, check=True)
    assert "model.builder" in loaded.stdout and not re.search("float|ranks|tolerances", loaded.stdout)
